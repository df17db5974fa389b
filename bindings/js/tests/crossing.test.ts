// Stores going between Chromium and the native programs. Comparing many searches also checks the
// simd128 kernels against the native ones.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";

import type { Page } from "playwright-core";

import { launch, notes, openTab, schema, scratchFolder, seeded, serve, web } from "./support.ts";

// `npm test` builds them first, with scripts/programs.js.
const programs = process.env.SILTSTONE_PROGRAMS ?? join(web, "..", "..", "target", "debug");
const folder = scratchFolder();
const key = new Uint8Array(32).fill(9);
writeFileSync(join(folder, "key"), key);
const context = await launch();
after(() => context.close());
const origin = await serve();

const random = seeded(1);
const vector = () => Array.from({ length: 24 }, () => Math.round(random() * 200 - 100) / 64);
const documents = notes(6000).map((note) => ({ ...note, v: vector() }));

function run(program: string, ...args: string[]): string {
  return execFileSync(join(programs, program), [...args, "--key-file", "key"], {
    cwd: folder,
    encoding: "utf8",
  });
}

async function assertSameResults(page: Page, path: string): Promise<void> {
  const shapes = ["A", "A B", "A OR B OR w2", '"A w1"', "w1 -A", "A*", "B folder:f1 at:>500"];
  const texts = [2, 7, 90, 700].flatMap((n) =>
    shapes.map((shape) => shape.replace("A", `w${n}`).replace("B", `w${n + 3}`)),
  );
  const searches = [
    ...texts.map((text) => ({ text, near: undefined })),
    ...["", "", "", "", "w5"].map((text) => ({ text, near: vector() })),
  ];
  let hits = 0;
  for (const { text, near } of searches) {
    const flags = near ? ["--near", `v=${JSON.stringify(near)}`] : [];
    const native = JSON.parse(
      run("siltstone", "search", path, text, "--json", "--limit", "20", ...flags),
    ) as {
      total: number;
      hits: { id: string; score: number; fields: { body: string } }[];
    };
    const options = { limit: 20, near: near && { attribute: "v", vector: near } };
    const [ours, total] = await page.evaluate(
      ([text, options]) => Promise.all([store.search(text, options), store.count(text)]),
      [text, options] as const,
    );
    assert.deepEqual(
      ours.hits.map((hit) => [hit.id, hit.score, hit.document?.body]),
      native.hits.map((hit) => [hit.id, Math.fround(hit.score), hit.fields.body]),
      text,
    );
    if (!near) assert.equal(total, native.total, text);
    hits += ours.hits.length;
  }
  assert(hits > 10 * searches.length);
}

/** A tab that has imported a native store, and opened it again. */
async function imported(path: string): Promise<Page> {
  const files = readdirSync(join(folder, path)).map(
    (name) => [name, readFileSync(join(folder, path, name), "base64")] as const,
  );
  const page = await openTab(context, origin);
  const again = await page.evaluate(
    async ([encoded, name, key]) => {
      const files = encoded.map(
        ([name, text]) => new File([Uint8Array.from(atob(text), (c) => c.charCodeAt(0))], name),
      );
      await (await siltstone.importStore(files, { name, key })).close();
      const again = await refusal(siltstone.importStore(files, { name, key }));
      globalThis.store = await siltstone.open({ name, key });
      return again;
    },
    [files, path, key] as const,
  );
  assert.equal(again, "alreadyExists");
  return page;
}

test("a store built natively is imported, and gives the same results", async () => {
  writeFileSync(join(folder, "in.jsonl"), documents.map((it) => JSON.stringify(it)).join("\n"));
  run(
    "siltstone",
    "index",
    "native",
    "in.jsonl",
    "--tag",
    "folder",
    "--vector",
    "v",
    "--shard-by",
    "at",
  );
  run("siltstone", "delete", "native", "n5", "n900");
  const page = await imported("native");
  await assertSameResults(page, "native");
});

test("a store made in the browser is exported, and opens in siltstone and segdump", async () => {
  const page = await openTab(context, origin);
  const attributes = { ...schema.attributes, v: { kind: "vector", dimension: 24 } } as const;
  const files = await page.evaluate(
    async ([json, options]) => {
      globalThis.store = await siltstone.open(options);
      await store.put(JSON.parse(json) as typeof documents);
      await store.settle();
      await store.delete(["n5", "n900"]);
      await store.put({ id: "in the log", body: "w2 w3 w7", at: 2n ** 64n - 1n });
      const encode = async (file: File) =>
        btoa(
          Array.from(new Uint8Array(await file.arrayBuffer()), (byte) =>
            String.fromCharCode(byte),
          ).join(""),
        );
      return Promise.all(
        (await store.export()).map(async (file) => [file.name, await encode(file)] as const),
      );
    },
    [
      JSON.stringify(documents),
      { name: "exported", key, schema: { ...schema, attributes } },
    ] as const,
  );
  mkdirSync(join(folder, "exported"));
  for (const [name, text] of files) writeFileSync(join(folder, "exported", name), text, "base64");

  run("siltstone", "verify", "exported");
  assert.match(run("siltstone", "get", "exported", "in the log"), /18446744073709551615/);
  assert.match(run("segdump", "exported"), /\.segment/);
  await assertSameResults(page, "exported");
});

/** Two forms of one word. */
const FORMS = {
  arabic: "المكتبات مكتبة",
  danish: "hestene heste",
  dutch: "boeken boek",
  english: "running runs",
  finnish: "talossa talosta",
  french: "chantées chanter",
  german: "Häuser Haus",
  greek: "ανθρώπους άνθρωπος",
  hungarian: "házban házból",
  italian: "parlando parlare",
  norwegian: "hestene hester",
  portuguese: "falando falar",
  romanian: "copiilor copii",
  russian: "книгами книга",
  spanish: "hablando hablar",
  swedish: "flickorna flickor",
  tamil: "வீடுகள் வீடு",
  turkish: "kitaplar kitap",
};

test("every stemmer, token patterns and regexes find what they do natively", async () => {
  const attributes: Record<string, object> = {
    code: { kind: "text", language: "none", pattern: "\\p{Lu}+-\\d+" },
    path: { kind: "text", language: "none", pattern: "[^/]+" },
  };
  const records: { id: string; [attribute: string]: string | undefined }[] = [
    { id: "p", code: "see ÉT-12 or ab-3", path: "my docs/été 1.txt" },
  ];
  const queries = [
    "code:ÉT-12",
    'path:"my docs"',
    "code:/ét-\\d+/",
    "russian:/\\p{Cyrillic}+МИ/",
    "path:/ÉTÉ.1．txt/",
  ];
  for (const [language, forms] of Object.entries(FORMS)) {
    const [written, typed = ""] = forms.split(" ");
    attributes[language] = { kind: "text", language };
    records.push({ id: language, [language]: written });
    queries.push(`${language}:${typed}`);
  }
  writeFileSync(join(folder, "schema.json"), JSON.stringify({ attributes }));
  writeFileSync(join(folder, "words.jsonl"), records.map((it) => JSON.stringify(it)).join("\n"));
  run("siltstone", "index", "words", "words.jsonl", "--schema", "schema.json");
  const page = await imported("words");
  // Twins that are indexed in the browser must be found along with them.
  await page.evaluate(
    (records) => store.put(records.map((it) => ({ ...it, id: `twin ${it.id}` }))),
    records,
  );
  for (const text of queries) {
    const native = JSON.parse(run("siltstone", "search", "words", text, "--strict", "--json")) as {
      hits: { id: string }[];
    };
    const { hits } = await page.evaluate(
      (text) => store.search(text, { strict: true, typos: false }),
      text,
    );
    assert.equal(native.hits.length, 1, text);
    assert.deepEqual(
      hits.map((hit) => hit.id).sort(),
      native.hits.flatMap(({ id }) => [id, `twin ${id}`]).sort(),
      text,
    );
  }
});
