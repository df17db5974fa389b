// One measurement of one engine, as the address asks.

import type { Engine, Entry, Search } from "./engines/engine.ts";

declare global {
  /** Keeps the index in memory until that has been measured. */
  var restored: Search;
  /** The ids that each query found. */
  var answers: string[][];
  var figures: Promise<Record<string, number>> | undefined;
}

const ENGINES: Record<string, () => Promise<{ default: Engine }>> = {
  siltstone: () => import("./engines/siltstone.ts"),
  minisearch: () => import("./engines/minisearch.ts"),
  orama: () => import("./engines/orama.ts"),
};

async function fetchJson<T>(name: string): Promise<T> {
  return (await (await fetch(name)).json()) as T;
}

async function index(engine: Engine): Promise<Record<string, number>> {
  const entries = await fetchJson<Entry[]>("entries.json");
  const started = performance.now();
  const save = await engine.index(entries);
  const indexMs = performance.now() - started;
  await save();
  return { indexMs, savedMs: performance.now() - started };
}

async function restore(
  engine: Engine,
  first: string,
  thorough: boolean,
): Promise<Record<string, number>> {
  const search = (globalThis.restored = await engine.restore());
  if ((await search(first)).length === 0) throw new Error(`nothing matches "${first}"`);
  const firstMs = performance.now();
  if (!thorough) return { firstMs };

  const queries = await fetchJson<string[]>("queries.json");
  for (const words of queries) await search(words);
  const times = [];
  const answers = [];
  for (const words of queries) {
    const started = performance.now();
    answers.push(await search(words));
    times.push(performance.now() - started);
  }
  globalThis.answers = answers;
  times.sort((a, b) => a - b);
  return {
    firstMs,
    medianQueryMs: times[times.length >> 1] ?? NaN,
    meanQueryMs: times.reduce((sum, time) => sum + time) / times.length,
    hits: answers.flat().length,
  };
}

const asked = new URLSearchParams(location.search);
globalThis.figures = ENGINES[asked.get("engine") ?? ""]?.().then(({ default: engine }) => {
  const first = asked.get("first");
  return first === null ? index(engine) : restore(engine, first, asked.has("thorough"));
});

const report = asked.get("report");
if (report) void figures?.then(({ firstMs }) => fetch(`${report}?firstMs=${String(firstMs)}`));
