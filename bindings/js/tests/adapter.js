// Plays the shared scenarios through the package's public API. bindings/scenarios/README.md has the
// requests and replies.

import { createInterface } from "node:readline";

import { SiltstoneError, destroy, generateKey, open } from "siltstone";

/** @import { NativeStore, Transaction } from "siltstone" */
/** @typedef {{ call: string, store: string, args?: object, cancelled?: boolean }} Request */
/** @typedef {{ tx: Transaction, commit(): Promise<number>, abort(): Promise<void> }} Open */

const CANCELLED = Symbol("the signal's reason");

/** @type {Map<string, NativeStore>} */
const stores = new Map();
/** @type {Map<string, Open>} */
const transactions = new Map();

/** @type {(name: string) => string} */
const camelCase = (name) => name.replace(/_(.)/g, (match) => match.slice(1).toUpperCase());
/** @type {(name: string) => string} */
const snakeCase = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** @type {(value: object, rename: typeof camelCase, convert: (item: unknown) => unknown) => object} */
const mapMembers = (value, rename, convert) =>
  Array.isArray(value)
    ? value.map(convert)
    : Object.fromEntries(Object.entries(value).map(([name, it]) => [rename(name), convert(it)]));

/** @type {(value: unknown) => unknown} */
const fromJson = (value) => {
  if (typeof value !== "object" || value === null) return value;
  if ("$date" in value) return new Date(String(value.$date));
  if ("$int" in value) return BigInt(String(value.$int));
  if ("$bytes" in value) return Buffer.from(String(value.$bytes), "hex");
  if ("$vector" in value) return Float32Array.from(/** @type {number[]} */ (value.$vector));
  return mapMembers(value, camelCase, fromJson);
};

/** @type {(value: unknown) => unknown} */
const toJson = (value) => {
  if (typeof value === "bigint") return { $int: String(value) };
  if (typeof value !== "object" || value === null) return value ?? null;
  if (value instanceof Date) return { $date: value.toISOString() };
  if (value instanceof Uint8Array) return { $bytes: Buffer.from(value).toString("hex") };
  if (value instanceof Float32Array) return [...value];
  return mapMembers(value, snakeCase, toJson);
};

/**
 * Starts a transaction whose function returns or throws when it is told to.
 * @type {(store: NativeStore, how: "transaction" | "resume") => Promise<Open>}
 */
const begin = (store, how) =>
  new Promise((opened, failed) => {
    const done = store[how](
      (tx) =>
        new Promise((resolve, reject) => {
          const commit = () => (resolve(undefined), done);
          const abort = () => (reject(new Error("aborted")), done.then(ignore, ignore));
          opened({ tx, commit, abort });
        }),
    );
    done.catch(failed);
  });

const ignore = () => undefined;

/**
 * For each call, the members of `args` that its method takes as arguments of their own, in order.
 * The other members make the next argument.
 * @type {Record<string, string[] | undefined>}
 */
const POSITIONAL = {
  search: ["query"],
  count: ["query"],
  complete: ["prefix"],
  get: ["id"],
  meta: ["key"],
  put: ["documents"],
  delete: ["ids"],
  update: ["ids"],
  updateMatching: ["query"],
  deleteMatching: ["query"],
  deleteRange: ["bounds"],
  setMeta: ["key", "value"],
  deleteMeta: ["key"],
  checkpoint: ["note"],
  createSnapshot: ["name"],
  deleteSnapshot: ["name"],
  dropAttribute: ["name"],
  restore: ["at"],
  backup: ["path"],
};

/** @type {(target: object, method: string, args: Record<string, unknown>) => unknown} */
const invoke = (target, method, args) => {
  const names = POSITIONAL[method] ?? [];
  const rest = Object.fromEntries(Object.entries(args).filter(([name]) => !names.includes(name)));
  const methods = /** @type {Record<string, (...given: unknown[]) => unknown>} */ (target);
  if (!methods[method]) throw new Error(`there is no method ${method}`);
  return methods[method](...names.map((name) => args[name]), rest);
};

/** @type {<T>(known: Map<string, T>, name: string) => T} */
const find = (known, name) => {
  const found = known.get(name);
  if (!found) throw new Error(`nothing is known of ${name}`);
  return found;
};

/** @type {(request: Request) => Promise<unknown>} */
const perform = async ({ call, store: name, args: given = {}, cancelled }) => {
  const args = /** @type {Record<string, unknown> & { path: string }} */ (fromJson(given));
  if (cancelled) args.signal = AbortSignal.abort(CANCELLED);
  switch (call) {
    case "describe":
      return { offsets: "utf16", dates: "typed" };
    case "generate_key":
      return generateKey();
    case "destroy":
      return destroy(args);
    case "open":
      stores.set(name, await open(args));
      return null;
    case "begin":
    case "resume":
      transactions.set(
        name,
        await begin(find(stores, name), call === "begin" ? "transaction" : call),
      );
      return null;
    case "tx.commit":
      return find(transactions, name).commit();
    case "tx.abort":
      return find(transactions, name).abort();
    case "documents": {
      const all = [];
      for await (const it of find(stores, name).documents(/** @type {object} */ (args)))
        all.push(it);
      return all;
    }
    default:
      return call.startsWith("tx.")
        ? invoke(find(transactions, name).tx, camelCase(call.slice("tx.".length)), args)
        : invoke(find(stores, name), camelCase(call), args);
  }
};

/** @type {(error: unknown) => object} */
const toReply = (error) => {
  if (error === CANCELLED) return { error: { code: "cancelled", message: "aborted" } };
  if (!(error instanceof SiltstoneError)) throw error;
  const { code, message, file, offset, id, attribute, position } = error;
  return { error: { code: snakeCase(code), message, file, offset, id, attribute, position } };
};

for await (const line of createInterface({ input: process.stdin })) {
  const request = /** @type {unknown} */ (JSON.parse(line));
  const outcome = perform(/** @type {Request} */ (request));
  console.log(JSON.stringify(await outcome.then((ok) => ({ ok: toJson(ok) }), toReply)));
}
