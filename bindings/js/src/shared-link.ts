// A page's connection to a named store, which lasts through the page's suspensions.
//
// A page that is about to be suspended cannot wait for its worker to close the store. It terminates
// the worker, which to the store and to other tabs is the same as a closed tab. When the page runs
// again, a new worker joins the store.

import { failure, hasCode } from "./errors.js";
import { untilSuspended } from "./lifecycle.js";
import { type Link, type Sender, TurnLost, call, persistently, withRetriedTurn } from "./link.js";
import { withLock, writerLock } from "./locks.js";
import type { Opening, Request } from "./owner.js";
import type { Schema, Secret } from "./types.js";
import type { Bytes } from "./wire.js";
import { WorkerLink } from "./worker-link.js";

export class SharedLink implements Link {
  readonly #name: string;
  readonly #closed = new AbortController();
  /** How the next worker is to open the store. */
  #opening: Opening;
  /** The worker, once it has joined. Undefined if none has been started since the last ended. */
  #connection: Promise<WorkerLink> | undefined;
  /** The latest worker, which may still be joining. */
  #worker: WorkerLink | undefined;
  /** Attributes that the store may lack, because another tab had opened it. */
  #schemaToAdopt: Schema | undefined;

  private constructor(name: string, opening: Opening) {
    this.#name = name;
    this.#opening = opening;
  }

  static async open(name: string, opening: Opening): Promise<SharedLink> {
    const link = new SharedLink(name, opening);
    try {
      // An import that was interrupted may have ended, and a second would find its store in the way.
      await (opening.source ? link.#connect() : persistently(() => link.#connect()));
      if (link.#schemaToAdopt) await link.#adopt(link.#schemaToAdopt);
      return link;
    } catch (error) {
      await link.close().catch(() => undefined);
      throw error;
    }
  }

  async send(request: Request): Promise<Bytes> {
    return (await this.#connect()).send(request);
  }

  async inTurn<T>(work: (turn: Sender) => Promise<T>): Promise<T> {
    for (;;) {
      const suspension = await untilSuspended();
      const send = async (request: Request): Promise<Bytes> => {
        const worker = await this.#connect();
        // The turn may now be another tab's, whose transaction this request would end.
        if (suspension.aborted) throw new TurnLost();
        return worker.send(request);
      };
      const done = await withLock(writerLock(this.#name), suspension, () => work({ send }));
      if (done) return done.value;
    }
  }

  async keyChanged(secret: Secret): Promise<void> {
    this.#opening = { ...this.#opening, options: { ...this.#opening.options, ...secret } };
    // A worker that has ended does not need the key, and the next one is started with it.
    await this.#worker?.command({ kind: "remember", secret }).catch(() => undefined);
  }

  async close(): Promise<void> {
    try {
      const worker = await this.#connection?.catch(() => undefined);
      await worker?.close();
    } catch (error) {
      if (!hasCode(error, "interrupted")) throw error;
    } finally {
      this.#closed.abort();
      this.#worker?.terminate(failure("closed", "the store is closed"));
      this.#connection = undefined;
      this.#opening = { ...this.#opening, options: {} };
    }
  }

  #connect(): Promise<WorkerLink> {
    if (this.#connection) return this.#connection;
    const connection = this.#startWorker();
    this.#connection = connection;
    connection.catch((error: unknown) => {
      // These two are final. After any other failure, the next call tries again.
      const isFinal = hasCode(error, "replaced") || hasCode(error, "wrongKey");
      if (!isFinal && this.#connection === connection) this.#connection = undefined;
    });
    return connection;
  }

  async #startWorker(): Promise<WorkerLink> {
    const suspension = await untilSuspended();
    if (this.#closed.signal.aborted) throw failure("closed", "the store is closed");
    const worker = new WorkerLink(this.#opening.urls);
    this.#worker = worker;
    suspension.addEventListener("abort", this.#suspend, { signal: this.#closed.signal });

    const { openedHere, instance } = await worker.open(this.#opening);
    const { schema, ...options } = this.#opening.options;
    if (!openedHere) this.#schemaToAdopt ??= schema;
    // Joining again must neither create a store nor bring back an attribute that was dropped.
    this.#opening = { ...this.#opening, options, source: undefined, instance };
    return worker;
  }

  readonly #suspend = (): void => {
    this.#worker?.terminate(failure("interrupted", "the page was suspended"));
    this.#connection = undefined;
    // This waits until the page runs again.
    if (!this.#opening.source) void this.#connect();
  };

  /** Adds a schema's attributes to a store that another tab has open. */
  async #adopt(schema: Schema): Promise<void> {
    try {
      await persistently(() => call(this, "adopt", { schema }));
    } catch (error) {
      if (!hasCode(error, "locked")) throw error;
      await withRetriedTurn(this, (turn) =>
        persistently(() => call(turn, "adopt", { schema }, true)),
      );
    }
  }
}
