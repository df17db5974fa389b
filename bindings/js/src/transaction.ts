import { abortable } from "./abort.js";
import { isAsyncIterable } from "./batches.js";
import { type Plan, affected, changeMethods } from "./changes.js";
import { failure } from "./errors.js";
import { several } from "./link.js";
import { localTurns } from "./locks.js";
import type { Steps } from "./steps.js";
import type { Bounds, Query, QueryOptions, Storable, Update } from "./types.js";

/** Changes that become durable and visible together, or not at all. */
export interface Transaction {
  /**
   * Adds documents, replacing any with the same ids. If one is refused, those before it stay, those
   * after it are left out, and the transaction can go on. Later steps wait until all are read, so an
   * async iterable must not itself wait for a step, such as a checkpoint.
   */
  put<D extends Storable<D>>(documents: D | Iterable<D> | AsyncIterable<D>): Promise<void>;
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

/** The methods of a `Transaction`, each of which blocks until it is done. */
export type SyncTransaction = {
  put<D extends Storable<D>>(documents: D | Iterable<D>): void;
} & {
  [Name in Exclude<keyof Transaction, "put">]: (
    ...given: Parameters<Transaction[Name]>
  ) => Awaited<ReturnType<Transaction[Name]>>;
};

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
  const count = (plan: Plan) =>
    queue(async () => {
      let total = 0;
      for (const fields of plan) total += affected(await steps.take(fields));
      return total;
    });
  const run = async (plan: Plan) => {
    await count(plan);
  };
  const put = (documents: unknown) =>
    queue(async () => {
      const items = isAsyncIterable(documents) ? documents : several(documents);
      await steps.take(await steps.stream("put", items));
    });

  try {
    await abortable(Promise.resolve(work({ put, ...changeMethods(run, count) })), steps.signal);
  } finally {
    ended = true;
    await Promise.allSettled(unfinished);
  }
  // A step that the app did not wait for must not fail unseen in a transaction that commits.
  await Promise.all(unfinished);
}
