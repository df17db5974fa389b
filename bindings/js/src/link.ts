// What the public classes need of whatever runs the engine.

import { type ErrorCode, SiltstoneError, failure, hasCode } from "./errors.js";
import type { Request } from "./owner.js";
import type { Secret } from "./types.js";
import { type Bytes, encode, unwrap } from "./wire.js";

/** What only the native engine needs to know of a request. */
export interface Delivery {
  /** Stops the engine's work. */
  signal?: AbortSignal | undefined;
  /** Whether the request is a step after which its transaction is still open. */
  leavesOpen?: boolean;
}

export interface Sender {
  send(request: Request, delivery?: Delivery): Promise<Bytes>;
}

export interface Link extends Sender {
  /** Set if no write ever has to be repeated, so that its items need not be kept. */
  readonly streams?: boolean;
  /** Runs `work` while no other tab writes. It must send its requests through `turn`. */
  inTurn<T>(work: (turn: Sender) => Promise<T>): Promise<T>;
  keyChanged?(secret: Secret): Promise<unknown>;
  close(): Promise<unknown>;
}

/** The page was suspended and gave up its turn to write, so other tabs may have written since. */
export class TurnLost extends SiltstoneError {
  constructor() {
    super({ code: "interrupted", message: "the page was suspended in the middle of a write" });
  }
}

/** How many owners in a row may close under one call. */
const ATTEMPTS = 20;

/** `setTimeout` fires at once for a longer delay than this. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Sends an encoded request and decodes the reply. Work that its signal stopped throws the reason. */
export async function exchange(
  sender: Sender,
  request: Request,
  delivery: Delivery,
): Promise<unknown> {
  delivery.signal?.throwIfAborted();
  try {
    return unwrap(await sender.send(request, delivery));
  } catch (error) {
    // Only a signal cancels, so apps never see this code.
    if (hasCode(error, "cancelled" as ErrorCode)) delivery.signal?.throwIfAborted();
    throw error;
  }
}

export async function call(
  sender: Sender,
  op: string,
  fields: object,
  writes = false,
  signal?: AbortSignal,
): Promise<unknown> {
  return exchange(sender, { bytes: encode({ op, writes, ...fields }), writes }, { signal });
}

/** Rethrows an error with its `position` in a query's UTF-8 turned into an index of the string. */
export function placed(error: unknown, query: unknown): never {
  if (error instanceof SiltstoneError && error.position && typeof query === "string") {
    const before = new TextEncoder().encode(query).subarray(0, error.position);
    const { length } = new TextDecoder("utf-8", { ignoreBOM: true }).decode(before);
    Object.assign(error, { position: length });
  }
  throw error;
}

/** Checks the reply to a request that goes on from an earlier one, which a new owner has not seen. */
export function carriedOn(value: unknown): unknown {
  if (value !== undefined) return value;
  throw failure("interrupted", "the work was ended by a failure, or its owner's tab has gone");
}

/** Does work that is safe to repeat, again whenever the tab that owns the store goes away. */
export async function persistently<T>(work: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      const ownerChanged = hasCode(error, "interrupted") && !(error instanceof TurnLost);
      if (attempt === ATTEMPTS || !ownerChanged) throw error;
    }
  }
}

/** Does work that is safe to repeat after other tabs' writes, again whenever it loses its turn. */
export async function withRetriedTurn<T>(
  link: Link,
  work: (turn: Sender) => Promise<T>,
): Promise<T> {
  for (;;) {
    try {
      return await link.inTurn(work);
    } catch (error) {
      if (!(error instanceof TurnLost)) throw error;
    }
  }
}

/**
 * Stops waiting for a reply after `timeoutMs`. The engine's own limit does not count the time that
 * a request spends behind others, or with no owner to answer it. The engine refuses a bad limit.
 */
export function withTimeout<T>(reply: Promise<T>, timeoutMs: unknown): Promise<T> {
  if (typeof timeoutMs !== "number" || !Number.isInteger(timeoutMs)) return reply;
  if (timeoutMs < 0 || timeoutMs > LONGEST_TIMER_MS) return reply;
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      reject(failure("timedOut", `there was no answer within ${timeoutMs} ms`));
    }, timeoutMs);
    void reply.then(resolve, reject).finally(() => {
      clearTimeout(timer);
    });
  });
}

export function several<T>(given: T | Iterable<T>): Iterable<T> {
  return typeof given === "object" && given !== null && Symbol.iterator in given ? given : [given];
}

/** Names a transaction or a set of ids to the engine, which may be serving other tabs too. */
export function uniqueName(): string {
  return crypto.getRandomValues(new Uint32Array(4)).join();
}
