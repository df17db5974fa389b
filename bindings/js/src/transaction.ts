import { checkQuery, checkRange } from "./deletion.js";
import { failure } from "./errors.js";
import { type Sender, carryOn, persistently, several } from "./link.js";
import { localTurns } from "./locks.js";
import type { Bounds, Query, QueryOptions, Storable, Update } from "./types.js";
import { bulkUpdate } from "./updates.js";
import { encode } from "./wire.js";

/** About how much is sent to the engine at once. Searches get their turn in between. */
const BATCH_BYTES = 128 << 10;

/** Changes that become durable and visible together, or not at all. */
export interface Transaction {
  /**
   * Adds documents, replacing any with the same ids. If one is refused, those before it stay, those
   * after it are left out, and the transaction can go on.
   */
  put<D extends Storable<D>>(documents: D | Iterable<D>): Promise<void>;
  /**
   * Changes some attributes of the documents with these ids, and returns how many there were. If one
   * is refused, those before it stay updated, and the transaction can go on.
   */
  update(ids: string | Iterable<string>, update: Update): Promise<number>;
  /** As `update`, for all the documents that `deleteMatching` would take, or for none of them. */
  updateMatching(query: string | Query, update: Update, options?: QueryOptions): Promise<number>;
  delete(ids: string | Iterable<string>): Promise<void>;
  /** Deletes the documents whose shard attribute lies within the bounds, none of them undefined. */
  deleteRange(bounds: Bounds): Promise<void>;
  /**
   * Deletes the documents that match without typos, and returns how many did. It refuses what a
   * search would drop or guess at, such as empty text or a condition that is null or undefined.
   */
  deleteMatching(query: string | Query, options?: QueryOptions): Promise<number>;
  /** Sets one of the app's own values, such as a sync cursor, which commits with the documents. */
  setMeta(key: string, value: string): Promise<void>;
  deleteMeta(key: string): Promise<void>;
  /** Makes the work so far durable but not visible, with a note that says where to carry on. */
  checkpoint(note: string): Promise<void>;
}

/** Only the members that a change takes, since an app may pass the options of its search. */
function queryOptions(options?: QueryOptions): object {
  return { timeZone: options?.timeZone, now: options?.now, plain: options?.plain };
}

function roughSize(value: unknown, depth = 0): number {
  if (typeof value === "string") return value.length;
  if (ArrayBuffer.isView(value)) return value.byteLength;
  if (typeof value !== "object" || value === null || depth > 2) return 8;
  return Object.values(value).reduce((sum: number, item) => sum + roughSize(item, depth + 1), 16);
}

export function* batches<T>(items: Iterable<T>): Generator<T[]> {
  let [batch, size]: [T[], number] = [[], 0];
  for (const item of items) {
    batch.push(item);
    size += roughSize(item);
    if (size < BATCH_BYTES) continue;
    yield batch;
    [batch, size] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

/** One transaction's requests. The caller must have the writers' turn throughout. */
export class Steps {
  readonly #name = crypto.getRandomValues(new Uint32Array(4)).join();
  readonly #turn: Sender;
  #begin: "new" | "resume" | undefined;

  constructor(turn: Sender, begin: "new" | "resume") {
    this.#turn = turn;
    this.#begin = begin;
  }

  /** Begins at once. Nothing has been done yet, so if the owner goes it begins with the next. */
  static begin(turn: Sender, begin: "new" | "resume"): Promise<Steps> {
    return persistently(async () => {
      const steps = new Steps(turn, begin);
      await steps.take({});
      return steps;
    });
  }

  take(fields: object): Promise<unknown> {
    const begin = this.#begin;
    this.#begin = undefined;
    return carryOn(this.#turn, "step", { transaction: this.#name, begin, ...fields }, true);
  }

  /** Commits with the last step that `work` returns, or drops the transaction if it throws. */
  async commit(work: () => Promise<object>): Promise<number> {
    try {
      return (await this.take({ ...(await work()), end: "commit" })) as number;
    } catch (error) {
      // The first error is the one to report, and the next write would drop it too.
      await this.take({ end: "drop" }).catch(() => undefined);
      throw error;
    }
  }
}

/** Lets an app's function take the steps of a transaction that has begun. */
export async function conduct(steps: Steps, work: (tx: Transaction) => unknown): Promise<void> {
  const inOrder = localTurns();
  const unfinished = new Set<Promise<unknown>>();
  let ended = false;
  const queue = <T>(task: () => Promise<T>): Promise<T> => {
    if (ended) return Promise.reject(failure("closed", "the transaction has ended"));
    const done = inOrder(task);
    const forget = () => unfinished.delete(done);
    unfinished.add(done);
    // The app gets a promise of its own, so that a failure it ignores is still reported.
    return done.finally(() => ended || forget());
  };
  const checkpoint = (note: string) =>
    queue(async () => {
      // Without a note the step would do nothing.
      if (typeof note !== "string") throw failure("invalidArgument", "`note` must be a string");
      await steps.take({ checkpoint: note });
    });
  const setMeta = (key: string, value: string) =>
    queue(async () => {
      // A value that is undefined would be left out, and the old one would stay.
      if (typeof key !== "string" || typeof value !== "string") {
        throw failure("invalidArgument", "the key and the value must be strings");
      }
      await steps.take({ setMeta: { [key]: value } });
    });
  const deleteRange = (bounds: Record<string, unknown>) =>
    queue(async () => {
      checkRange(bounds);
      await steps.take({ deleteRange: bounds });
    });
  const deleteMatching = (query: string | Query, options?: QueryOptions) =>
    queue(async () => {
      // Encoding refuses a query that contains itself.
      encode(query);
      checkQuery(query);
      const step = { deleteMatching: query, ...queryOptions(options) };
      return ((await steps.take(step)) as { deleted: number }).deleted;
    });
  const takeUpdate = async (bulk: object) =>
    ((await steps.take({ update: bulk })) as { updated: number }).updated;
  const update = (ids: string | Iterable<string>, changes: Update) =>
    queue(async () => {
      let updated = 0;
      for (const batch of batches(new Set(several(ids)))) {
        updated += await takeUpdate(bulkUpdate({ ids: batch }, changes));
      }
      return updated;
    });
  const updateMatching = (query: string | Query, changes: Update, options?: QueryOptions) =>
    queue(async () => {
      encode(query);
      checkQuery(query);
      return takeUpdate(bulkUpdate({ query, ...queryOptions(options) }, changes));
    });
  const send = (name: string, items: Iterable<unknown>) =>
    queue(async () => {
      for (const batch of batches(items)) await steps.take({ [name]: batch });
    });

  try {
    await work({
      put: (documents) => send("put", several(documents)),
      update,
      updateMatching,
      delete: (ids) => send("delete", several(ids)),
      deleteRange: (bounds) => deleteRange({ ...bounds }),
      deleteMatching,
      setMeta,
      deleteMeta: (key) => send("deleteMeta", [key]),
      checkpoint,
    });
  } finally {
    ended = true;
    await Promise.allSettled(unfinished);
  }
  // A step that the app did not wait for must not fail unseen in a transaction that commits.
  await Promise.all(unfinished);
}
