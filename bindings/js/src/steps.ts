// One transaction's requests.

import { abortable } from "./abort.js";
import { BATCH_BYTES, findUnusable, roughSize } from "./batches.js";
import { type Sender, carriedOn, exchange, persistently, uniqueName } from "./link.js";
import { encode } from "./wire.js";

export type Begin = "new" | "resume";

/** The caller must have the writers' turn throughout. */
export class Steps {
  readonly #name = uniqueName();
  readonly #turn: Sender;
  /** Undefined once a step has been prepared. */
  #begin: Begin | undefined;

  constructor(
    turn: Sender,
    begin: Begin,
    readonly signal?: AbortSignal,
  ) {
    this.#turn = turn;
    this.#begin = begin;
  }

  /** Begins at once. Nothing has been done yet, so if the owner goes it begins with the next. */
  static begin(turn: Sender, begin: Begin, signal?: AbortSignal): Promise<Steps> {
    return persistently(async () => {
      const steps = new Steps(turn, begin, signal);
      // The engine may have begun the transaction before it saw the signal.
      await steps.#dropOnError(() => steps.take({}));
      return steps;
    });
  }

  async take(fields: object): Promise<unknown> {
    return this.#prepare(fields, this.signal)();
  }

  /**
   * Sends items in batches, and reads and encodes each batch while the engine takes the one before.
   * It returns the last batch's step unsent, so that the caller can commit in the same request.
   */
  async stream(name: string, items: Iterable<unknown> | AsyncIterable<unknown>): Promise<object> {
    let running: Promise<unknown> | undefined;
    const sendFullBatches = async () => {
      let batch = [];
      let size = 0;
      for await (const item of items) {
        this.signal?.throwIfAborted();
        if (size >= BATCH_BYTES) {
          const send = this.#prepare({ [name]: batch }, this.signal);
          await running;
          running = send();
          // A failure is reported where the step is next waited for.
          running.catch(() => undefined);
          batch = [];
          size = 0;
        }
        batch.push(item);
        size += roughSize(item);
      }
      return { [name]: batch };
    };
    try {
      // The app's iterator may never answer, and an abort must not wait for it.
      return await abortable(sendFullBatches(), this.signal);
    } finally {
      await running;
    }
  }

  /** Commits with the last step that `work` returns, or drops the transaction if it throws. */
  async commit(work: () => Promise<object>): Promise<number> {
    const commit = async () => this.take({ ...(await work()), end: "commit" });
    return (await this.#dropOnError(commit)) as number;
  }

  async #dropOnError(work: () => Promise<unknown>): Promise<unknown> {
    try {
      return await work();
    } catch (error) {
      // The first error is the one to report, and the next write would drop it too.
      if (!this.#begin) await this.#prepare({ end: "drop" })().catch(() => undefined);
      throw error;
    }
  }

  /** Encodes a step, and returns the function that sends it. */
  #prepare(fields: object, signal?: AbortSignal): () => Promise<unknown> {
    const step = { op: "step", writes: true, transaction: this.#name, begin: this.#begin };
    let request;
    try {
      request = { bytes: encode({ ...step, ...fields }), writes: true };
    } catch (error) {
      const unusable = "put" in fields && Array.isArray(fields.put) && findUnusable(fields.put);
      if (!unusable) throw error;
      if ("end" in fields) throw unusable.error;
      // The documents before it stay, as they do if the engine refuses one.
      const sendEarlier = this.#prepare({ put: unusable.before }, signal);
      return () => sendEarlier().then(() => Promise.reject(unusable.error));
    }
    const leavesOpen = !("end" in fields);
    this.#begin = undefined;
    return () => exchange(this.#turn, request, { signal, leavesOpen }).then(carriedOn);
  }
}
