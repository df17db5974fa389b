// What the browser's and Node's entry points both export.

import type { Stretch } from "./types.js";

export { type ErrorCode, SiltstoneError } from "./errors.js";
export { IdSet } from "./id-set.js";
export type { NativeStore } from "./native-store.js";
export type { Store } from "./store.js";
export type { SyncTransaction, Transaction } from "./transaction.js";
export type * from "./types.js";

/** A new key of 32 random bytes. Keep it safe: nothing opens the store without it. */
export function generateKey(): Uint8Array {
  return crypto.getRandomValues(new Uint8Array(32));
}

/** Cuts text at its highlights, so that it can be shown as text nodes and never parsed as HTML. */
export function pieces(
  text: string,
  highlights: readonly Stretch[],
): { text: string; match: boolean }[] {
  const all = [];
  let done = 0;
  for (const { start, end } of highlights) {
    all.push({ text: text.slice(done, start), match: false });
    all.push({ text: text.slice(start, end), match: true });
    done = end;
  }
  all.push({ text: text.slice(done), match: false });
  return all.filter((piece) => piece.text !== "");
}
