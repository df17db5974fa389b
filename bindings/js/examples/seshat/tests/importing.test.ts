import assert from "node:assert/strict";
import { copyFileSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";

import { Database } from "node-sqlite3-wasm";

import { ReindexError, Seshat, SeshatRecovery } from "../index.js";
import { MIA, ROOM, found, message, newFolder, opened } from "./support.js";

const EVENTS = 1200;

/** Only the columns that an import reads. */
function fill(database: { exec(sql: string): unknown }): void {
  const sources = Array.from({ length: EVENTS }, (_, n) =>
    JSON.stringify(message(n, `plum ${n}x`)),
  );
  database.exec(`
    CREATE TABLE profile (id INTEGER PRIMARY KEY, displayname, avatar_url);
    CREATE TABLE events (id INTEGER PRIMARY KEY, source, profile_id);
    CREATE TABLE crawlercheckpoints (id INTEGER PRIMARY KEY, room_id, token, full_crawl, direction);
    CREATE TABLE user_version (version);
    INSERT INTO profile VALUES (1, 'Mia', 'mxc://mia');
    INSERT INTO events (source, profile_id) VALUES ('{', 1), ${sources.map((it) => `('${it}', 1)`).join()};
    INSERT INTO crawlercheckpoints VALUES (1, '${ROOM}', 't1', 1, 'Forwards');
    INSERT INTO user_version VALUES (4);`);
}

/** A folder as a crash leaves it, with all its rows still in the write-ahead log. */
function oldFolder(): string {
  const source = join(newFolder(), "events.db");
  const database = new Database(source);
  database.exec("PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL");
  fill(database);
  const folder = newFolder();
  for (const suffix of ["", "-wal"])
    copyFileSync(source + suffix, join(folder, `events.db${suffix}`));
  database.close();
  writeFileSync(join(folder, "0112d870f836494da5f4c16699878d93.store"), "an old index");
  return folder;
}

function contents(folder: string, names: string[]) {
  return names.map((name) => readFileSync(join(folder, name)));
}

test("an import takes everything over, and leaves the old files as they were", async (t) => {
  const folder = oldFolder();
  const names = readdirSync(folder);
  const before = contents(folder, names);
  assert.throws(() => new Seshat(folder), ReindexError);
  assert.deepEqual(readdirSync(folder), names);

  const recovery = new SeshatRecovery(folder);
  assert.equal(await recovery.getUserVersion(), 4);
  assert.equal(recovery.info().done, 0);
  await recovery.reindex();
  assert.deepEqual(recovery.info(), {
    totalEvents: EVENTS + 1,
    reindexedEvents: EVENTS,
    skippedEvents: 1,
    done: 1,
  });
  await assert.rejects(recovery.reindex(), new TypeError("A reindex has been already done"));

  const db = opened(t, folder);
  assert.equal((await found(db, "plum")).length, EVENTS);
  const { results } = await db.search({ search_term: "777x" });
  assert.deepEqual(results[0]?.context.profile_info, {
    [MIA]: { displayname: "Mia", avatar_url: "mxc://mia" },
  });
  assert.deepEqual(await db.loadCheckpoints(), [
    { roomId: ROOM, token: "t1", fullCrawl: true, direction: "f" },
  ]);
  assert.equal(await db.getUserVersion(), 4);
  assert.deepEqual(contents(folder, names), before);
  assert.ok(!readdirSync(folder).includes("siltstone-import"));
});

test("an import is due until it has ended, and then never again", async (t) => {
  const folder = oldFolder();
  await new SeshatRecovery(folder).shutdown();
  assert.throws(() => new Seshat(folder), ReindexError);
  await new SeshatRecovery(folder).reindex();

  const db = new Seshat(folder);
  await db.deleteEvent("$777");
  await db.shutdown();
  await new SeshatRecovery(folder).reindex();
  assert.deepEqual(await found(opened(t, folder), "777x"), []);
});

test("an old database that cannot be unlocked is left alone, and gets no store", () => {
  const folder = newFolder();
  writeFileSync(join(folder, "events.db"), Buffer.alloc(8192, "ciphertext"));
  assert.throws(() => new Seshat(folder, { passphrase: "wrong" }), ReindexError);
  assert.throws(() => new SeshatRecovery(folder), /give its passphrase/);
  assert.throws(
    () => new SeshatRecovery(folder, { passphrase: "wrong" }),
    /install better-sqlite3-multiple-ciphers|passphrase does not open/,
  );
  assert.deepEqual(readdirSync(folder), ["events.db"]);
});

function cipherPackage() {
  try {
    const loaded: unknown = createRequire(__filename)("better-sqlite3-multiple-ciphers");
    return loaded as new (file: string) => { exec(sql: string): unknown; close(): void };
  } catch {
    return undefined;
  }
}

for (const version of [3, 4]) {
  test(`a database of SQLCipher ${version} is imported into an encrypted store`, async (t) => {
    const CipherDatabase = cipherPackage();
    if (CipherDatabase === undefined) {
      t.skip("better-sqlite3-multiple-ciphers is not installed");
      return;
    }
    const folder = newFolder();
    const database = new CipherDatabase(join(folder, "events.db"));
    database.exec(`PRAGMA cipher = 'sqlcipher'; PRAGMA legacy = ${version}; PRAGMA key = 'it''s'`);
    fill(database);
    database.close();
    assert.throws(() => new SeshatRecovery(folder, { passphrase: "its" }), /does not open/);
    await new SeshatRecovery(folder, { passphrase: "it's" }).reindex();
    assert.throws(() => new Seshat(folder), { code: "wrongKey" });
    assert.deepEqual(await found(opened(t, folder, { passphrase: "it's" }), "777x"), [777]);
  });
}
