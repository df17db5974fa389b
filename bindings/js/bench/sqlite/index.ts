// The native benchmark's peer: FTS5 in an encrypted SQLite, set up as a careful app would.

import { createRequire } from "node:module";

export interface Mail {
  id: string;
  subject: string;
  body: string;
  sender: string;
  timestamp: number;
}

/** The part of better-sqlite3 that is used. Its own types are there only once it is installed. */
interface Database {
  exec(sql: string): void;
  pragma(sql: string): unknown;
  prepare(sql: string): Record<"run" | "all", (...values: unknown[]) => unknown[]>;
  close(): void;
}

const load = createRequire(import.meta.url);
const Database = load("better-sqlite3-multiple-ciphers") as new (path: string) => Database;

/** Siltstone's defaults: the cache of a reader, and the memory of a writer. */
export const CACHE_KIB = { reading: 64 << 10, importing: 128 << 10 };

/** About 150 characters. */
const SNIPPET_TOKENS = 24;

const allOf = (query: string) => query.replace(/\S+/g, '"$&"');

export function openSqlite(path: string, key: Uint8Array, cacheKib: number) {
  const database = new Database(path);
  // A raw key is not stretched, and neither is Siltstone's. The cipher is the package's default.
  database.pragma(`key = 'raw:${Buffer.from(key).toString("hex")}'`);
  database.pragma("journal_mode = WAL");
  database.pragma("synchronous = FULL");
  database.pragma(`cache_size = -${cacheKib}`);
  database.exec(`CREATE VIRTUAL TABLE IF NOT EXISTS mail USING fts5(
    subject, body, id UNINDEXED, sender UNINDEXED, timestamp UNINDEXED, tokenize = 'porter unicode61'
  )`);
  const insert = database.prepare(
    "INSERT INTO mail VALUES (:subject, :body, :id, :sender, :timestamp)",
  );
  // Ordered by `rank`, FTS5 sorts by itself, and only the rows of the page are read and cut.
  const page = database.prepare(`SELECT *, snippet(mail, 1, '[', ']', '…', ${SNIPPET_TOKENS})
    FROM mail WHERE mail MATCH ? ORDER BY rank LIMIT ?`);
  const row = database.prepare("SELECT 1 FROM mail WHERE mail MATCH ? AND rowid = ?");
  return {
    put(mails: Mail[]): void {
      database.exec("BEGIN");
      for (const mail of mails) insert.run(mail);
      database.exec("COMMIT");
    },
    search: (query: string, limit: number) => page.all(allOf(query), limit),
    /** Whether the query matches the mail that was put at this place, counted from 0. */
    matches: (query: string, at: number) => row.all(allOf(query), BigInt(at + 1)).length > 0,
    close(): void {
      database.close();
    },
  };
}
