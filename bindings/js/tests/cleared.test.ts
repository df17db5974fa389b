// The origin's storage is cleared while stores are open, as when a user signs out.

import assert from "node:assert/strict";
import { after, test } from "node:test";

import type { Page } from "playwright-core";

import { launch, openIn, openTab, promptly, schema, serve, until } from "./support.ts";

const context = await launch();
after(() => context.close());
const options = { name: "mail", key: new Uint8Array(32).fill(7), schema };

/** A tab that has written a document. The first in an origin owns the store. */
async function tabIn(origin: string): Promise<Page> {
  const page = await openTab(context, origin);
  assert.equal(await openIn(page, options), "none");
  assert.equal(await put(page), "none");
  return page;
}

function put(page: Page): Promise<string> {
  return promptly(page.evaluate(() => refusal(store.put({ id: crypto.randomUUID(), at: 1 }))));
}

async function clear(page: Page): Promise<void> {
  await page.evaluate(() => fetch("/clear").then(() => undefined));
}

test("a write after the storage is cleared is refused, and the next open starts afresh", async () => {
  const page = await tabIn(await serve());
  await clear(page);
  assert.equal(await put(page), "replaced");
  assert.equal(await page.evaluate(() => refusal(store.count())), "replaced");
  await page.evaluate(() => store.close());

  assert.equal(await openIn(page, { name: options.name, key: options.key }), "notFound");
  assert.equal(await openIn(page, options), "none");
  assert.equal(await put(page), "none");
  await page.reload();
  assert.equal(await openIn(page, options), "none");
  assert.equal(await page.evaluate(() => store.count()), 1);
});

test("a tab that does not own the store is refused too", async () => {
  const origin = await serve();
  const tabs = [await tabIn(origin), await tabIn(origin), await tabIn(origin)] as const;
  await clear(tabs[0]);
  for (const page of tabs.toReversed()) assert.equal(await put(page), "replaced");
  for (const page of tabs) {
    assert.equal(await openIn(page, options), "none");
    assert.equal(await put(page), "none");
  }
  assert.equal(await tabs[0].evaluate(() => store.count()), tabs.length);
});

test("the next user gets a new store while old tabs are open, and those never see it", async () => {
  const origin = await serve();
  const oldTabs = [await tabIn(origin), await tabIn(origin)];
  const next = await openTab(context, origin);
  await clear(next);
  assert.equal(await promptly(openIn(next, { ...options, key: new Uint8Array(32) })), "none");
  assert.equal(await put(next), "none");
  for (const page of oldTabs) {
    assert.equal(await page.evaluate(() => refusal(store.search(""))), "replaced");
    assert.equal(await put(page), "replaced");
  }
  assert.equal(await next.evaluate(() => store.count()), 1);
});

test("a transaction neither checkpoints nor commits into cleared storage", async () => {
  for (const checkpoints of [true, false]) {
    const page = await tabIn(await serve());
    const outcome = await page.evaluate(async (checkpoints) => {
      let checkpoint: string | undefined;
      const commit = await refusal(
        store.transaction(async (tx) => {
          await tx.put({ id: "lost", at: 2 });
          await fetch("/clear");
          if (checkpoints) checkpoint = await refusal(tx.checkpoint("after lost"));
        }),
      );
      return { checkpoint, commit };
    }, checkpoints);
    assert.deepEqual(outcome, {
      checkpoint: checkpoints ? "replaced" : undefined,
      commit: "replaced",
    });
  }
});

test("a store is closed after its storage was cleared", async () => {
  const page = await tabIn(await serve());
  await clear(page);
  await promptly(page.evaluate(() => store.close()));
  assert.equal(await openIn(page, options), "none");
  assert.equal(await page.evaluate(() => store.count()), 0);
});

test("a tab that only searches soon stops showing the cleared documents", async () => {
  const page = await tabIn(await serve());
  await clear(page);
  await promptly(
    until(async () => (await page.evaluate(() => refusal(store.search("")))) === "replaced"),
  );
});
