// Cutting many items into requests of a bounded size.

import { SiltstoneError, toFailure } from "./errors.js";
import { encode, isPlainObject } from "./wire.js";

/** About how much is sent to the engine at once. Searches get their turn in between. */
export const BATCH_BYTES = 128 << 10;

export function roughSize(value: unknown, depth = 0): number {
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

export function isAsyncIterable(given: unknown): given is AsyncIterable<unknown> {
  return typeof given === "object" && given !== null && Symbol.asyncIterator in given;
}

/** Whether all its items are in memory already, as those of an array or of `map.values()` are. */
export function isCollection(given: unknown): given is Iterable<unknown> {
  const type = Object.prototype.toString.call(given);
  return /^\[object (Array|Set|(Array|Set|Map) Iterator)\]$/.test(type);
}

/** The first document that cannot be encoded, and so kept its whole batch from being sent. */
export function findUnusable(
  documents: unknown[],
): { before: unknown[]; error: SiltstoneError } | undefined {
  for (const [index, document] of documents.entries()) {
    try {
      encode(document);
    } catch (error) {
      const found = toFailure(error);
      const id: unknown = isPlainObject(document) ? Reflect.get(document, "id") : undefined;
      if (typeof id === "string") {
        found.id = id;
        found.message = `document ${JSON.stringify(id)}: ${found.message}`;
      }
      return { before: documents.slice(0, index), error: new SiltstoneError(found) };
    }
  }
  return undefined;
}
