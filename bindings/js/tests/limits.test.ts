// Time limits and memory budgets of searches, in Chromium.

import assert from "node:assert/strict";
import { after, test } from "node:test";

import type { Page } from "playwright-core";
import type { SearchOptions } from "siltstone";

import { launch, openIn, openTab, promptly, schema, serve } from "./support.ts";

const context = await launch();
after(() => context.close());

async function tabIn(origin: string): Promise<Page> {
  const page = await openTab(context, origin);
  assert.equal(await openIn(page, { name: "mail", schema }), "none");
  return page;
}

test("timeoutMs ends the wait for an owner that does not answer", async () => {
  const origin = await serve();
  const owner = await tabIn(origin);
  const other = await tabIn(origin);
  const [worker] = owner.workers();
  assert(worker);
  await worker.evaluate(() => {
    BroadcastChannel.prototype.postMessage = () => undefined;
  });
  const codes = other.evaluate(() =>
    Promise.all([
      refusal(store.search("", { timeoutMs: 50 })),
      refusal(store.count("", { timeoutMs: 50 })),
    ]),
  );
  assert.deepEqual(await promptly(codes), ["timedOut", "timedOut"]);
  await owner.close();
  // A timer takes a delay this long for none at all.
  assert.equal(await other.evaluate(() => store.count("", { timeoutMs: 2 ** 31 })), 0);
});

/** A tab whose store has documents of 400 KB that repeat one word. */
async function tabWithRepetitions(documents: number): Promise<Page> {
  const page = await tabIn(await serve());
  await page.evaluate(async (documents) => {
    const body = "a ".repeat(200_000);
    for (let at = 0; at < documents; at++) await store.put({ id: `d${at}`, body, at });
    await store.settle();
  }, documents);
  return page;
}

const REPEATED_WORD = "a ".repeat(1000);
const MARKED = { highlights: true, snippets: { body: 160 } };

test("a word or a phrase repeated 1,000 times is highlighted in a long document", async () => {
  const page = await tabWithRepetitions(1);
  for (const query of [REPEATED_WORD, `"${REPEATED_WORD}"`]) {
    const marks = page.evaluate(
      async ([query, options]) => {
        const [hit] = (await store.search(query, options)).hits;
        return { end: hit?.highlights?.at(-1)?.end, snippet: hit?.snippets?.body?.text };
      },
      [query, MARKED] as const,
    );
    const { end, snippet } = await promptly(marks);
    assert.equal(end, 399_999);
    assert.match(snippet ?? "", /^a a a/);
  }
});

test("a costly search stops at its timeoutMs or memoryBudget, and the worker goes on", async () => {
  const page = await tabWithRepetitions(1);
  const search = (query: string, options: SearchOptions): Promise<string> =>
    page.evaluate(([query, options]) => refusal(store.search(query, options)), [
      query,
      options,
    ] as const);
  for (const query of [REPEATED_WORD, `"${REPEATED_WORD}"`]) {
    assert.equal(await promptly(search(query, { ...MARKED, timeoutMs: 5 })), "timedOut");
    assert.equal(await promptly(search(query, { ...MARKED, memoryBudget: 1 << 20 })), "overBudget");
    assert.equal(await promptly(page.evaluate(() => store.count("a"))), 1);
  }
});
