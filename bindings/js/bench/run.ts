// Measures Siltstone beside MiniSearch and Orama: `npm run bench [mail|dictionary [PEER...]]`.

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import type { Page } from "playwright-core";
import { build } from "vite";

import { launch, scratchFolder, serve, web } from "../tests/support.ts";
import type { Entry } from "./engines/engine.ts";
import { timeLoad } from "./load.ts";

const [ENTRIES, QUERIES, LOADS] = [100_000, 100, 5];
/** An isolated page has a finer clock. */
const HEADERS = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
};
const site = scratchFolder();

function corpus(...args: string[]): string {
  return execFileSync(join(web, "..", "..", "benches", "corpus"), args, {
    encoding: "utf8",
  }).trim();
}

function records<T>(path: string): T[] {
  return readFileSync(path, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line) as T);
}

/** Writes the entries and queries for the page, and returns the first query. */
function prepare(name: string): string {
  const all = records<{ id: string; title?: string; subject?: string; body?: string }>(
    corpus(name),
  );
  const entries = all
    .slice(0, ENTRIES)
    .map(({ id, title, subject, body = "" }) => ({ id, title: title ?? subject ?? "", body }));
  // The queries are cut from the entries that are used, so that each has hits.
  const used = join(site, `${name}-${entries.length}.jsonl`);
  writeFileSync(used, entries.map((entry) => JSON.stringify(entry)).join("\n"));
  const queries = records<{ query: string; tags: string[] }>(corpus("queries", used))
    .filter(({ tags }) => tags.includes("intersection"))
    .slice(0, QUERIES)
    .map(({ query }) => query.replaceAll("+", ""));
  writeFileSync(join(site, "entries.json"), JSON.stringify(entries));
  writeFileSync(join(site, "queries.json"), JSON.stringify(queries));
  return queries[0] ?? "";
}

/**
 * The renderers' resident anonymous bytes after a garbage collection, on Linux. The browser's own
 * `measureUserAgentSpecificMemory` gives too little for a worker with WebAssembly memory.
 */
async function residentBytes(page: Page): Promise<number> {
  await page.requestGC();
  await page.waitForTimeout(500);
  const session = await page.context().browser()?.newBrowserCDPSession();
  const { processInfo = [] } = (await session?.send("SystemInfo.getProcessInfo")) ?? {};
  return processInfo
    .filter(({ type }) => type === "renderer")
    .map(({ id }) => /RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${id}/status`, "utf8"))?.[1])
    .reduce((sum, kibibytes) => sum + 1024 * Number(kibibytes), 0);
}

/** How many of the hits have every word of their query, by a plain look at the text. */
function rightHits(answers: string[][]): number {
  const read = (name: string): unknown => JSON.parse(readFileSync(join(site, name), "utf8"));
  const texts = new Map(
    (read("entries.json") as Entry[]).map(({ id, title, body }) => [
      id,
      `${title} ${body}`.toLowerCase(),
    ]),
  );
  return (read("queries.json") as string[]).flatMap((words, at) =>
    (answers[at] ?? []).filter((id) =>
      words.split(" ").every((word) => texts.get(id)?.includes(word)),
    ),
  ).length;
}

type Figures = Record<string, number>;

function address(origin: string, asked: Record<string, string>): URL {
  return new URL(`/index.html?${new URLSearchParams(asked).toString()}`, origin);
}

/** Builds an engine's index in a profile, and then restores and searches it in a new browser. */
async function measure(
  origin: string,
  profile: string,
  engine: string,
  first: string,
): Promise<Figures> {
  const visit = async (asked: Record<string, string>): Promise<Figures> => {
    const context = await launch(profile);
    try {
      const page = await context.newPage();
      // Let the browser finish starting.
      await page.goto(`${origin}/queries.json`);
      await page.waitForTimeout(500);
      const before = await residentBytes(page);
      await page.goto(address(origin, { engine, ...asked }).href);
      const measured = await page.evaluate(() => figures);
      if (!measured) throw new Error(`there is no engine called ${engine}`);
      if (!("thorough" in asked)) return measured;
      const memoryMB = ((await residentBytes(page)) - before) / 1e6;
      return { ...measured, memoryMB, rightHits: rightHits(await page.evaluate(() => answers)) };
    } finally {
      await context.close();
    }
  };
  return { ...(await visit({})), ...(await visit({ first, thorough: "" })) };
}

function report(title: string, figures: Figures): void {
  const shown = Object.entries(figures).map(
    ([what, value]) => `${what}=${Number(value.toPrecision(3))}`,
  );
  console.log(`${title}: ${shown.join(" ")}`);
}

const [only, ...chosen] = process.argv.slice(2);
await build({
  root: join(web, "bench"),
  logLevel: "error",
  build: { outDir: site, emptyOutDir: true },
});
const origin = await serve(site, HEADERS);
for (const name of only ? [only] : ["mail", "dictionary"]) {
  const first = prepare(name);
  const peers = chosen.length > 0 ? chosen : ["minisearch", "orama"];
  const runs = [];
  for (const engine of new Set(["siltstone", ...peers])) {
    const profile = scratchFolder();
    const figures = await measure(origin, profile, engine, first);
    runs.push({ engine, profile, figures, loads: [] as number[] });
  }
  // The engines take turns, so that drift in the machine reaches all alike.
  for (let turn = 0; turn < LOADS; turn++) {
    for (const { engine, profile, loads } of runs) {
      loads.push(await timeLoad(profile, address(origin, { engine, first })));
    }
  }
  for (const { engine, figures, loads } of runs) {
    figures.firstMs = loads.sort((a, b) => a - b)[LOADS >> 1] ?? NaN;
    report(`${name} ${engine}`, {
      ...figures,
      leastFirstMs: Math.min(...loads),
      mostFirstMs: Math.max(...loads),
    });
    const ours = runs[0]?.figures ?? {};
    const ratios = Object.entries(figures).map(
      ([what, value]) => [what, value / (ours[what] ?? NaN)] as const,
    );
    if (figures !== ours) report(`${name} ${engine} / siltstone`, Object.fromEntries(ratios));
  }
}
