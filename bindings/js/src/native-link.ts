// The link to the native engine, which runs each request on a thread of its own.

import { onAbort } from "./abort.js";
import type { Addon, Connection } from "./addon.js";
import { type Delivery, type Link, type Sender, call } from "./link.js";
import type { Request } from "./owner.js";
import { type Bytes, encode, unwrap } from "./wire.js";

export class NativeLink implements Link {
  readonly streams = true;
  /** Whether an asynchronous transaction needs the event loop in order to end. */
  inTransaction = false;
  hasWritten = false;
  readonly #addon: Addon;
  readonly #connection: Connection;
  readonly #running = new Set<Promise<unknown>>();

  constructor(addon: Addon) {
    this.#addon = addon;
    this.#connection = new addon.Connection();
  }

  async send({ bytes, writes }: Request, { signal, leavesOpen }: Delivery = {}): Promise<Bytes> {
    if (writes) this.hasWritten = true;
    // It stays set until the turn ends, since a step that fails may leave the transaction to be dropped.
    if (leavesOpen) this.inTransaction = true;
    const cancel = signal && new this.#addon.Cancel();
    const reply = this.#connection.call(bytes, cancel);
    if (signal) onAbort(signal, reply, () => cancel?.cancel());
    this.#running.add(reply);
    try {
      return await reply;
    } finally {
      this.#running.delete(reply);
    }
  }

  callSync(op: string, fields: object = {}): unknown {
    return unwrap(this.#connection.callSync(encode({ op, ...fields })));
  }

  /** The engine itself makes writers take turns. */
  async inTurn<T>(work: (turn: Sender) => Promise<T>): Promise<T> {
    try {
      return await work(this);
    } finally {
      this.inTransaction = false;
    }
  }

  async close(): Promise<void> {
    // A read that was sent before this may not have reached its thread yet.
    await Promise.allSettled(this.#running);
    await call(this, "close", {});
  }
}
