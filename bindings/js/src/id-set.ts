// Ids that cross to the engine once, and then filter any number of searches.

import { failure } from "./errors.js";
import { uniqueName } from "./link.js";

type Fields = Record<string, unknown>;

/**
 * Ids prepared for the `ids` option. The engine keeps the sets that were used last, with the
 * documents that it found for them, so a later search sends and looks up nothing.
 */
export class IdSet {
  readonly #ids: string[];
  readonly #token = uniqueName();

  /** The ids are copied, so a later change to their source changes nothing here. */
  constructor(ids: Iterable<string>) {
    const given: unknown = ids;
    if (typeof given !== "object" || given === null || !(Symbol.iterator in given)) {
      throw failure("invalidArgument", "an IdSet is made from a list of ids");
    }
    this.#ids = [...ids];
  }

  /**
   * A request's two forms. If its options have a set, `brief` has only the token, and `full` is to
   * follow if the engine answers with nothing because it does not know that.
   * @internal
   */
  static requests(fields: Fields): { brief: Fields; full?: Fields } {
    const options = fields.options as { ids?: unknown } | undefined;
    const set = options?.ids;
    if (!(set instanceof IdSet)) return { brief: fields };
    const brief = { ...fields, options: { ...options, ids: undefined }, idSet: set.#token };
    return { brief, full: { ...brief, ids: set.#ids } };
  }
}
