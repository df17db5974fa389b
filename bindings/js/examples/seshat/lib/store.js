// Opens the store, whose files lie in the database's folder beside any of matrix-seshat's.

"use strict";

/** @import { NativeStore, Query } from "siltstone" */

const nodePath = require("node:path");

const { checkObject, checkString } = require("./checks.js");
const { schemaFor } = require("./documents.js");
const { hasCode } = require("./errors.js");
const { hasOldDatabase } = require("./old-database.js");

const LANGUAGES = `arabic danish dutch english finnish french german greek hungarian italian
  norwegian portuguese romanian russian spanish swedish tamil turkish`.split(/\s+/);

const USER_VERSION_KEY = "user_version";
/** Set in the last commit of an import. */
const IMPORTED_KEY = "imported";

/** @type {Query} */
const ALL_EVENTS = { exists: "room_id" };

/** The installed package, or else the one whose checkout holds this example. */
function locateSiltstone() {
  try {
    return require.resolve("siltstone");
  } catch (error) {
    if (!hasCode(error, "MODULE_NOT_FOUND")) throw error;
    return require.resolve("../../..");
  }
}

/** @type {unknown} */
const loaded = require(locateSiltstone());
const siltstone = /** @type {typeof import("siltstone")} */ (loaded);

/** @typedef {{ path: string, language: string, secret: { passphrase?: string } }} Settings */

/**
 * @param {unknown} path
 * @param {unknown} given
 * @returns {Settings}
 */
function checkSettings(path, given) {
  const config = checkObject(given ?? {}, "The configuration");
  const language = checkString(config.language ?? "english", "language");
  if (!LANGUAGES.includes(language.toLowerCase())) {
    throw new TypeError(`Unsupported language: ${language}`);
  }
  const mode = checkString(config.tokenizerMode ?? "", "tokenizerMode");
  if (!["", "language", "ngram"].includes(mode)) {
    throw new TypeError(`Unsupported tokenizer mode: ${mode}`);
  }
  // A passphrase that is misspelt or failed to load must not give a database without encryption.
  const misspelt = Object.keys(config).find((name) => /^pass/i.test(name) && name !== "passphrase");
  if (misspelt !== undefined) throw new TypeError(`Unknown option ${misspelt}: use passphrase`);
  const secret =
    "passphrase" in config ? { passphrase: checkString(config.passphrase, "passphrase") } : {};
  const folder = checkString(path, "The path");
  // An empty path would resolve to the working folder, which `delete` would then remove.
  if (folder === "") throw new TypeError("The path must not be empty");
  return { path: nodePath.resolve(folder), language: language.toLowerCase(), secret };
}

/**
 * Opens or creates the store, and holds its lock until it is closed.
 *
 * @param {Settings} settings
 */
function openStore({ path, language, secret }) {
  return siltstone.openSync({ path, schema: schemaFor(language), lock: true, ...secret });
}

/**
 * Whether the folder holds a store. Finding out derives no key and creates nothing.
 *
 * @param {string} path
 */
function hasStore(path) {
  try {
    siltstone.openSync({ path, readOnly: true }).closeSync();
    return true;
  } catch (error) {
    if (hasCode(error, "wrongKey")) return true;
    if (hasCode(error, "notFound")) return false;
    throw error;
  }
}

/**
 * Opens the store, unless an old database in the folder has yet to be imported into it. Then none
 * is created, since only the old database can tell whether the passphrase is right.
 *
 * @param {Settings} settings
 */
function openUnlessImportIsDue(settings) {
  if (!hasOldDatabase(settings.path)) return openStore(settings);
  if (!hasStore(settings.path)) return undefined;
  const store = openStore(settings);
  if (store.metaSync(IMPORTED_KEY) !== undefined) return store;
  store.closeSync();
  return undefined;
}

/** @param {NativeStore} store */
async function userVersionOf(store) {
  return Number((await store.meta(USER_VERSION_KEY)) ?? 0);
}

module.exports = {
  ALL_EVENTS,
  IMPORTED_KEY,
  USER_VERSION_KEY,
  checkSettings,
  openStore,
  openUnlessImportIsDue,
  siltstone,
  userVersionOf,
};
