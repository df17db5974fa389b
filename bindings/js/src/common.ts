// What the browser's and Node's entry points both export.

import type { Stretch } from "./types.js";

export { type ErrorCode, SiltstoneError } from "./errors.js";
export { IdSet } from "./id-set.js";
export type { Store } from "./store.js";
export type { Transaction } from "./transaction.js";
export type * from "./types.js";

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
