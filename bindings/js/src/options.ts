// Checking the arguments of `open` and `importStore`. The engine checks the rest.

import { failure } from "./errors.js";
import { several } from "./link.js";
import type { Opening } from "./owner.js";
import type { NativeOptions, OpenOptions, Secret, Urls } from "./types.js";
import { encode, isPlainObject, isView } from "./wire.js";

export const SECRETS = ["key", "passphrase"];
const URL_NAMES = ["worker", "wasm", "extraWasm", "addon"];

/** The key is used after the call has returned, by when the app may have wiped its own buffer. */
export function copySecret({ key, passphrase }: Secret): Secret {
  return { key: isView(key, "Uint8Array") ? new Uint8Array(key) : key, passphrase };
}

export function checkIsSecret(secret: unknown): void {
  if (!isPlainObject(secret)) {
    throw failure("invalidArgument", "the secret must be { key } or { passphrase }");
  }
}

/** A key that failed to load must not pass for the wish to have none. */
export function checkSecret(secret: Secret, advice: string): void {
  const isNamed = "key" in secret || "passphrase" in secret;
  if (isNamed && (secret.key ?? secret.passphrase ?? null) === null) {
    throw failure("invalidArgument", `the key or passphrase is null or undefined: ${advice}`);
  }
}

/**
 * A copy of `options` that also has these members where they are getters or inherited. Only an object's own
 * properties reach the engine, and losing one of these would leave a store plain or a search unconfined.
 */
export function withInherited(options: object, names: string[]): object {
  const copy: Record<string, unknown> = { ...options };
  for (const name of names) {
    if (name in options) copy[name] = Reflect.get(options, name);
  }
  return copy;
}

/** Refuses a key that was given beside the options, where it would be ignored. */
export function refuseLoneSecret(extra: unknown): void {
  if (typeof extra === "object" && extra !== null && SECRETS.some((name) => name in extra)) {
    throw failure("invalidArgument", "the key or passphrase goes among the other options");
  }
}

/** A path that is undefined counts, so that it is refused and not taken for a store in memory. */
export function hasPath(options: unknown): options is NativeOptions {
  return typeof options === "object" && options !== null && "path" in options;
}

/** A `URL` becomes a string, which can be posted to a worker. */
function toUrls(given: unknown): Urls {
  const wanted = "`urls` is an object of strings or URLs, under worker, wasm, extraWasm and addon";
  if (typeof given !== "object" || given === null || given instanceof URL) {
    throw failure("invalidArgument", wanted);
  }
  const urls: Record<string, string> = {};
  for (const [name, url] of Object.entries(given)) {
    if (url === undefined) continue;
    const isUrl = typeof url === "string" || url instanceof URL;
    if (!isUrl || !URL_NAMES.includes(name)) throw failure("invalidArgument", wanted);
    urls[name] = String(url);
  }
  return urls;
}

export function toOpening(given: unknown): Opening {
  if (typeof given !== "object" || given === null) {
    throw failure(
      "invalidArgument",
      "the options must be an object, such as { schema } with a name or a path",
    );
  }
  const { name, urls = {}, ...options } = withInherited(given, SECRETS) as OpenOptions;
  checkSecret(options, "for a store that is not encrypted, leave it out");
  encode(options);
  return { name, urls: toUrls(urls), options: { ...options, ...copySecret(options) } };
}

export function toFiles(files: Iterable<File>): File[] {
  const source = [...several(files)];
  if (source.some((file: unknown) => !(file instanceof File))) {
    throw failure("invalidArgument", "a store is imported from File objects");
  }
  return source;
}

export function toImport(files: Iterable<File>, options: unknown): Opening {
  return { ...toOpening(options), source: toFiles(files) };
}
