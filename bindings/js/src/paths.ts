// Paths as apps give them in Node.

import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

import { failure } from "./errors.js";

/** Makes a path or a `file:` URL absolute, so that a later change of directory does not move it. */
export function toPath(given: unknown, name = "path"): string {
  const wanted = `\`${name}\` must be a path or a file URL`;
  if (given instanceof URL || (typeof given === "string" && given.startsWith("file:"))) {
    try {
      return fileURLToPath(String(given));
    } catch (error) {
      throw failure("invalidArgument", `${wanted}: ${String(error)}`);
    }
  }
  if (typeof given !== "string" || given === "" || given.includes("\0")) {
    throw failure("invalidArgument", wanted);
  }
  if (given === ":memory:") {
    throw failure("invalidArgument", `for a store in memory, leave \`${name}\` out`);
  }
  return resolve(given);
}
