// Updates as the engine takes them.

import { failure } from "./errors.js";
import type { Update } from "./types.js";
import { isPlainObject } from "./wire.js";

/** An update of the documents that `target` names. */
export function bulkUpdate(target: object, update: Update): object {
  if (typeof update !== "object" || (update as unknown) === null) {
    throw failure("invalidArgument", "an update must be an object");
  }
  const unknown = Object.keys(update).find((name) => !["set", "remove", "add"].includes(name));
  if (unknown !== undefined) {
    throw failure(
      "invalidArgument",
      `unknown field \`${unknown}\`: an update has set, remove and add`,
    );
  }
  if (!isPlainObject(update.set)) {
    return { ...update, ...target };
  }
  // Encoding leaves out a property that is null, so it is sent as the empty list that it stands for.
  const members = Object.entries(update.set ?? {});
  const set = Object.fromEntries(
    members.map(([name, value]) => [name, value === null ? [] : value]),
  );
  return { ...update, set, ...target };
}
