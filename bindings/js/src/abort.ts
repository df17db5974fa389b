// Following an app's AbortSignal.

import { failure } from "./errors.js";
import { withInherited } from "./options.js";
import type { Abortable } from "./types.js";
import { isPlainObject } from "./wire.js";

/** The calls that follow each signal. They share one listener, as Node warns of more than ten. */
const followers = new WeakMap<AbortSignal, Set<() => void>>();

function notify(this: AbortSignal): void {
  for (const follower of followers.get(this) ?? []) follower();
}

/** Calls `follower` if the signal aborts before `work` has settled. */
export function onAbort(signal: AbortSignal, work: Promise<unknown>, follower: () => void): void {
  const all = followers.get(signal) ?? new Set();
  followers.set(signal, all.add(follower));
  signal.addEventListener("abort", notify);
  const leave = () => {
    all.delete(follower);
    if (all.size === 0) signal.removeEventListener("abort", notify);
  };
  work.then(leave, leave);
  if (signal.aborted) follower();
}

/** Stops waiting for `work` when the signal aborts, and rejects with the signal's reason. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    onAbort(signal, work, () => {
      // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- the app's own
      reject(signal.reason);
    });
    work.then(resolve, reject);
  });
}

/** The signal among a call's options. If it has aborted already, this throws its reason. */
export function signalOf(options: Abortable | undefined): AbortSignal | undefined {
  const signal = options?.signal ?? undefined;
  if (signal === undefined) return undefined;
  if (typeof signal.throwIfAborted !== "function") {
    throw failure("invalidArgument", "`signal` must be an AbortSignal");
  }
  signal.throwIfAborted();
  return signal;
}

/** Splits a request into the fields that the engine takes, and the signal among its options. */
export function takeSignal(fields: Record<string, unknown>): {
  sent: Record<string, unknown>;
  signal: AbortSignal | undefined;
} {
  const options = fields.options as Abortable | undefined;
  const signal = signalOf(options);
  if (!isPlainObject(options)) return { sent: fields, signal };
  const own = { ...withInherited(options, ["filter", "ids"]), signal: undefined };
  return { sent: { ...fields, options: own }, signal };
}
