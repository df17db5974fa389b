// The native engine beside FTS5 in an encrypted SQLite, and beside the Rust call, on real mail.
//
//     npm run build && npm ci --prefix bench/sqlite
//     npm run bench:native -- MAILS.jsonl [--mails N] [--queries N]
//
// `benches/corpus mail` and `benches/corpus mailbox` make such files. The stores go in TMPDIR, which
// must be on a real disk for the commits to mean anything.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createReadStream, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { createInterface } from "node:readline";
import { parseArgs } from "node:util";

import { type Schema, generateKey, open } from "siltstone";

import { isQuick, web } from "../scripts/cargo.js";
import { scratchFolder, seeded } from "../tests/fixtures.ts";
import { CACHE_KIB, type Mail, openSqlite } from "./sqlite/index.ts";
import { PAGE, milliseconds, quantile, timePages } from "./timing.ts";

const ROUNDS = 5;
const COMMITS = 300;
const SCHEMA: Schema = {
  attributes: { subject: "text", body: "text", sender: "tag", timestamp: "integer" },
  shardBy: "timestamp",
};

interface Query {
  text: string;
  /** The place of the mail whose subject has these words. */
  source: number;
  id: string;
}

async function readMails(path: string, limit: number): Promise<Mail[]> {
  const mails = [];
  for await (const line of createInterface({ input: createReadStream(path) })) {
    const mail = JSON.parse(line) as Partial<Mail> & { id: string };
    const { id, subject = "", body = "", sender = "", timestamp = 0 } = mail;
    if (mails.push({ id, subject, body, sender, timestamp }) === limit) break;
  }
  return mails.sort((a, b) => a.timestamp - b.timestamp);
}

/** One to three neighbouring words of a subject, without any that either syntax could misread. */
function makeQueries(mails: Mail[], count: number): Query[] {
  const random = seeded(1);
  const below = (limit: number) => Math.floor(random() * limit);
  const queries = [];
  while (queries.length < count) {
    const source = below(mails.length);
    const { id, subject } = mails[source] ?? assert.fail("there are no mails");
    const words = subject.toLowerCase().split(/\s+/);
    const start = below(words.length);
    const text = words.slice(start, start + 1 + below(3)).join(" ");
    if (/^[a-z]+( [a-z]+)*$/.test(text)) queries.push({ text, source, id });
  }
  return queries;
}

/** Both sides run in new processes, since this one's heap is full of mail, and they take turns. */
function compareWithRust(store: string, key: Uint8Array, queries: Query[]) {
  const keyFile = join(scratchFolder(), "key");
  const queryFile = join(scratchFolder(), "queries.txt");
  writeFileSync(keyFile, key);
  writeFileSync(queryFile, queries.map(({ text }) => `${text}\n`).join(""));
  const run = (program: string, args: string[]) => {
    const options = { cwd: web, encoding: "utf8", maxBuffer: Infinity } as const;
    const printed = execFileSync(program, [...args, store, keyFile, queryFile], options);
    return JSON.parse(printed) as { median_us: number; hits: string[][] };
  };
  const profile = isQuick ? "dev" : "bench";
  const bench = `bench --quiet --locked --package siltstone --profile ${profile} --bench calls --`;
  const nodeTimes = [];
  const rustTimes = [];
  for (let round = 0; round < ROUNDS; round++) {
    const inNode = run(process.execPath, ["--import", "tsx", "bench/calls.ts"]);
    const inRust = run("cargo", bench.split(" "));
    assert.deepEqual(inNode.hits, inRust.hits, "the binding and Rust give other pages");
    nodeTimes.push(inNode.median_us);
    rustTimes.push(inRust.median_us);
  }
  return { node: quantile(nodeTimes, 0.5), rust: quantile(rustTimes, 0.5) };
}

function printRow(name: string, ours: number, peer: number): void {
  const [first, second, ratio] = [ours, peer, peer / ours].map((it) => it.toFixed(2));
  console.log(`| ${name} | ${first} | ${second} | ${ratio} |`);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { mails: { type: "string" }, queries: { type: "string", default: "500" } },
});
const file = positionals[0] ?? assert.fail("usage: npm run bench:native -- MAILS.jsonl");
const mails = await readMails(resolve(process.env.INIT_CWD ?? "", file), Number(values.mails));
const queries = makeQueries(mails, Number(values.queries));
const key = generateKey();
const storePath = scratchFolder();
const sqlitePath = join(scratchFolder(), "mail.db");

// Both imports include closing, and so whatever work the engine has put off.
const delay = monitorEventLoopDelay({ resolution: 1 });
const ourImport = await milliseconds(async () => {
  const store = await open({ path: storePath, key, schema: SCHEMA });
  delay.enable();
  await store.put(mails);
  delay.disable();
  await store.close();
});
const peerImport = await milliseconds(() => {
  const sqlite = openSqlite(sqlitePath, key, CACHE_KIB.importing);
  sqlite.put(mails);
  sqlite.close();
});

const micros = compareWithRust(storePath, key, queries);
const store = await open({ path: storePath, key });
const sqlite = openSqlite(sqlitePath, key, CACHE_KIB.reading);
const texts = queries.map(({ text }) => text);
const ourPages = await timePages(texts, async (text) =>
  (await store.search(text, PAGE)).hits.map((hit) => hit.id),
);
const peerPages = await timePages(texts, (text) => sqlite.search(text, PAGE.limit).length);

// The engines stem and rank differently, so their pages cannot be compared hit by hit.
for (const { text, source, id } of queries) {
  assert.equal(await store.count(text, { ids: [id] }), 1, `Siltstone misses ${id} for "${text}"`);
  assert(sqlite.matches(text, source), `FTS5 misses ${id} for "${text}"`);
}

const ourCommits = [];
const peerCommits = [];
const latest = mails.at(-1)?.timestamp ?? 0;
for (const [at, old] of mails.slice(-COMMITS).entries()) {
  const mail = { ...old, id: `new-${at}`, timestamp: latest + at };
  ourCommits.push(await milliseconds(() => store.put(mail)));
  peerCommits.push(
    await milliseconds(() => {
      sqlite.put([mail]);
    }),
  );
}
await store.close();
sqlite.close();

const sum = (counts: number[]) => counts.reduce((total, count) => total + count, 0);
console.log(`| ${mails.length} mails | Siltstone | FTS5 | Times as fast |\n|---|--:|--:|--:|`);
printRow("Top 20 with snippets, median, ms", ourPages.median, peerPages.median);
printRow("Top 20 with snippets, p99, ms", ourPages.p99, peerPages.p99);
printRow("Indexing, s", ourImport / 1000, peerImport / 1000);
printRow("A durable commit, median, ms", quantile(ourCommits, 0.5), quantile(peerCommits, 0.5));
printRow("A durable commit, p99, ms", quantile(ourCommits, 0.99), quantile(peerCommits, 0.99));
console.log(`
Hits on ${queries.length} pages: ${ourPages.answers.flat().length}, and FTS5's ${sum(peerPages.answers)}.
Between ticks of a 1 ms timer during the import: ${(delay.percentile(99) / 1e6).toFixed(2)} ms at p99, \
and ${(delay.max / 1e6).toFixed(2)} ms at most.
A page in a new process: ${micros.node.toFixed(0)} µs, in Rust ${micros.rust.toFixed(0)} µs, \
ratio ${(micros.node / micros.rust).toFixed(2)}.`);
