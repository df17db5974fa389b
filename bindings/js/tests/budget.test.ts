// Limits on the work that follows a search. In Node the engine runs on the calling thread, so only
// the engine itself can end a call.

import assert from "node:assert/strict";
import { test } from "node:test";

import { open } from "./engines.ts";
import { schema } from "./fixtures.ts";

test("snippets stop at timeoutMs", async () => {
  const store = await open({ schema });
  const body = "a ".repeat(10_000);
  await store.put(Array.from({ length: 40 }, (_, at) => ({ id: `d${at}`, body, at })));
  const options = { limit: 40, snippets: { body: 160 } };
  await store.search("a", { limit: 40 });
  const started = performance.now();
  await store.search("a", options);
  // Nearly all of that time went on snippets.
  const timeoutMs = Math.ceil((performance.now() - started) / 5);
  await assert.rejects(store.search("a", { ...options, timeoutMs }), { code: "timedOut" });
});

test("the highlights in a reply count against memoryBudget", async () => {
  const store = await open({ schema });
  await store.put({ id: "d", body: "a ".repeat(20_000), at: 1 });
  const memoryBudget = 4 << 20;
  const [hit] = (await store.search("a", { snippets: { body: 160 }, memoryBudget })).hits;
  assert.equal(hit?.snippets?.body?.highlights.length, 80);
  for (const options of [{ highlights: true }, { snippets: { body: 40_000 } }]) {
    await assert.rejects(store.search("a", { ...options, memoryBudget }), { code: "overBudget" });
  }
  assert.equal(await store.count("a", { memoryBudget }), 1);
  await assert.rejects(store.count("a", { memoryBudget: -1 }), { code: "invalidArgument" });
});
