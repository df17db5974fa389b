// Reads the SQLite database of matrix-seshat.

"use strict";

const fs = require("node:fs");
const path = require("node:path");

const { closedError, hasCode } = require("./errors.js");

const DATABASE_FILE = "events.db";
const COPY_FOLDER = "siltstone-import";
/** The database, and the files in which a crash can leave its latest state. */
const SUFFIXES = ["", "-wal", "-journal"];
const PLAIN_HEADER = "SQLite format 3\0";
const CIPHER_PACKAGE = "better-sqlite3-multiple-ciphers";
const SQLCIPHER_VERSIONS = [4, 3];

/** @typedef {{ all(sql: string): Record<string, unknown>[], close(): void }} Connection */

/**
 * @typedef {object} CipherDatabase
 * @property {(sql: string) => unknown} exec
 * @property {(sql: string) => { all(): Record<string, unknown>[] }} prepare
 * @property {() => void} close
 */

/** @typedef {{ id: number, source: string, displayname: string | null, avatar_url: string | null }} EventRow */

/** @param {string} folder */
function hasOldDatabase(folder) {
  return (fs.statSync(path.join(folder, DATABASE_FILE), { throwIfNoEntry: false })?.size ?? 0) > 0;
}

/** @param {string} file */
function isEncrypted(file) {
  const header = Buffer.alloc(PLAIN_HEADER.length);
  const descriptor = fs.openSync(file, "r");
  try {
    fs.readSync(descriptor, header);
  } finally {
    fs.closeSync(descriptor);
  }
  return header.toString("latin1") !== PLAIN_HEADER;
}

/**
 * @param {string} file
 * @returns {Connection}
 */
function connectPlain(file) {
  const { Database } = require("node-sqlite3-wasm");
  const database = new Database(file, { fileMustExist: true });
  // This build has no shared memory, without which only an exclusive connection reads a WAL.
  database.exec("PRAGMA locking_mode = EXCLUSIVE");
  return database;
}

function loadCipherPackage() {
  try {
    /** @type {unknown} */
    const loaded = require(CIPHER_PACKAGE);
    return /** @type {new (file: string) => CipherDatabase} */ (loaded);
  } catch (cause) {
    if (!hasCode(cause, "MODULE_NOT_FOUND")) throw cause;
    throw new Error(`The old database is encrypted: install ${CIPHER_PACKAGE} to import it`, {
      cause,
    });
  }
}

/**
 * @param {string} file
 * @param {string | undefined} passphrase
 * @returns {Connection}
 */
function connectEncrypted(file, passphrase) {
  if (passphrase === undefined)
    throw new Error("The old database is encrypted: give its passphrase");
  const Database = loadCipherPackage();
  for (const version of SQLCIPHER_VERSIONS) {
    const database = new Database(file);
    try {
      database.exec(`PRAGMA cipher = 'sqlcipher'; PRAGMA legacy = ${version}`);
      database.exec(`PRAGMA key = '${passphrase.replaceAll("'", "''")}'`);
      database.exec("SELECT count(*) FROM sqlite_master");
      return { all: (sql) => database.prepare(sql).all(), close: database.close.bind(database) };
    } catch (error) {
      database.close();
      if (!hasCode(error, "SQLITE_NOTADB")) throw error;
    }
  }
  throw new Error("The passphrase does not open the old database");
}

/** SQLite writes to a database when it recovers a log, so this reads a copy. */
class OldDatabase {
  #copyFolder;
  /** @type {Connection | undefined} */
  #connection;
  #tables;

  /**
   * @param {string} folder
   * @param {string | undefined} passphrase
   */
  constructor(folder, passphrase) {
    this.#copyFolder = path.join(folder, COPY_FOLDER);
    try {
      this.#copyFrom(folder);
      const file = path.join(this.#copyFolder, DATABASE_FILE);
      this.#connection = isEncrypted(file)
        ? connectEncrypted(file, passphrase)
        : connectPlain(file);
      this.#tables = new Set(this.#all("SELECT name FROM sqlite_master").map((row) => row.name));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  eventCount() {
    return Number(this.#all("SELECT count(*) AS events FROM events")[0]?.events);
  }

  userVersion() {
    if (!this.#tables.has("user_version")) return 0;
    return Number(this.#all("SELECT version FROM user_version")[0]?.version ?? 0);
  }

  checkpoints() {
    const rows = this.#all("SELECT * FROM crawlercheckpoints ORDER BY id");
    return rows.map((row) => ({
      roomId: row.room_id,
      token: row.token,
      fullCrawl: Boolean(row.full_crawl),
      direction: row.direction,
    }));
  }

  /**
   * Every event with its sender's profile, `size` at a time.
   *
   * @param {number} size
   * @returns {Generator<EventRow[]>}
   */
  *eventBatches(size) {
    // The table was renamed in the second version of the database.
    const profiles = this.#tables.has("profile") ? "profile" : "profiles";
    let lastId = 0;
    for (;;) {
      const rows = /** @type {EventRow[]} */ (
        this.#all(`
          SELECT events.id, source, displayname, avatar_url
          FROM events LEFT JOIN ${profiles} AS sender ON sender.id = events.profile_id
          WHERE events.id > ${lastId} ORDER BY events.id LIMIT ${size}`)
      );
      const last = rows.at(-1);
      if (last === undefined) return;
      lastId = last.id;
      yield rows;
    }
  }

  /** Removes the copy. Twice is fine. */
  close() {
    this.#connection?.close();
    this.#connection = undefined;
    fs.rmSync(this.#copyFolder, { recursive: true, force: true });
  }

  /** @param {string} folder */
  #copyFrom(folder) {
    // An import that was killed leaves its copy behind.
    fs.rmSync(this.#copyFolder, { recursive: true, force: true });
    fs.mkdirSync(this.#copyFolder, { mode: 0o700 });
    for (const name of SUFFIXES.map((suffix) => DATABASE_FILE + suffix)) {
      if (!fs.existsSync(path.join(folder, name))) continue;
      const copy = path.join(this.#copyFolder, name);
      fs.copyFileSync(path.join(folder, name), copy, fs.constants.COPYFILE_FICLONE);
      fs.chmodSync(copy, 0o600);
    }
  }

  /** @param {string} sql */
  #all(sql) {
    if (this.#connection === undefined) throw closedError();
    return this.#connection.all(sql);
  }
}

module.exports = { OldDatabase, hasOldDatabase };
