// The steps that each of a transaction's methods stands for, whether or not the caller blocks.

import { batches } from "./batches.js";
import { checkQuery, checkRange } from "./deletion.js";
import { failure } from "./errors.js";
import { several } from "./link.js";
import type { Bounds, Changes, Query, QueryOptions, Update } from "./types.js";
import { bulkUpdate } from "./updates.js";
import { encode, isPlainObject } from "./wire.js";

/** A method's steps, in order. The arguments are checked as the steps are drawn. */
export type Plan = Iterable<object>;

/** How many documents a step's reply says that it deleted or updated. */
export function affected(reply: unknown): number {
  const { deleted, updated } = reply as { deleted?: number; updated?: number };
  return deleted ?? updated ?? 0;
}

/** Only the members that a change takes, since an app may pass the options of its search. */
function queryOptions(options?: QueryOptions): object {
  return { timeZone: options?.timeZone, now: options?.now, plain: options?.plain };
}

function checkSelection(query: string | Query): void {
  // Encoding refuses a query that contains itself.
  encode(query);
  checkQuery(query);
}

function* inBatches(name: string, items: unknown): Plan {
  for (const batch of batches(several(items))) yield { [name]: batch };
}

function* update(ids: string | Iterable<string>, changes: Update): Plan {
  for (const batch of batches(new Set(several(ids)))) {
    yield { update: bulkUpdate({ ids: batch }, changes) };
  }
}

function* updateMatching(query: string | Query, changes: Update, options?: QueryOptions): Plan {
  checkSelection(query);
  yield { update: bulkUpdate({ query, ...queryOptions(options) }, changes) };
}

function* deleteRange(bounds: Record<string, unknown>): Plan {
  checkRange(bounds);
  yield { deleteRange: bounds };
}

function* deleteMatching(query: string | Query, options?: QueryOptions): Plan {
  checkSelection(query);
  yield { deleteMatching: query, ...queryOptions(options) };
}

function checkMeta(key: unknown, value: unknown): void {
  // A value that is undefined would be left out, and the old one would stay.
  if (typeof key !== "string" || typeof value !== "string") {
    throw failure("invalidArgument", "the key and the value must be strings");
  }
}

function* setMeta(key: string, value: string): Plan {
  checkMeta(key, value);
  yield { setMeta: { [key]: value } };
}

function* checkpoint(note: string): Plan {
  // Without a note the step would do nothing.
  if (typeof note !== "string") throw failure("invalidArgument", "`note` must be a string");
  yield { checkpoint: note };
}

/** The one step that makes all the changes. The lists are copied, since it is sent later. */
export function wholeStep(changes: Changes<unknown>): object {
  if (!isPlainObject(changes)) throw failure("invalidArgument", "the changes must be an object");
  const { put = [], delete: ids = [], deleteMeta = [], setMeta = {}, ...others } = changes;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) {
    const known = "the changes are put, delete, deleteMeta and setMeta";
    throw failure("invalidArgument", `unknown field \`${unknown}\`: ${known}`);
  }
  if (!isPlainObject(setMeta)) throw failure("invalidArgument", "`setMeta` must be an object");
  for (const [key, value] of Object.entries(setMeta)) checkMeta(key, value);
  return {
    put: [...several(put)],
    delete: [...several(ids)],
    deleteMeta: [...several(deleteMeta)],
    setMeta: { ...setMeta },
  };
}

/**
 * A transaction's methods other than `put`. Both `run` and `count` take a plan's steps, and `count`
 * also returns how many documents they affected.
 */
export function changeMethods<Done, Count>(
  run: (plan: Plan) => Done,
  count: (plan: Plan) => Count,
) {
  return {
    update: (...given: Parameters<typeof update>) => count(update(...given)),
    updateMatching: (...given: Parameters<typeof updateMatching>) =>
      count(updateMatching(...given)),
    delete: (ids: string | Iterable<string>) => run(inBatches("delete", ids)),
    deleteRange: (bounds: Bounds) => run(deleteRange({ ...bounds })),
    deleteMatching: (...given: Parameters<typeof deleteMatching>) =>
      count(deleteMatching(...given)),
    setMeta: (key: string, value: string) => run(setMeta(key, value)),
    deleteMeta: (key: string) => run([{ deleteMeta: [key] }]),
    checkpoint: (note: string) => run(checkpoint(note)),
  };
}
