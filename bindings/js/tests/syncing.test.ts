// The app's values, listing every document, and erasing in the background.

import assert from "node:assert/strict";
import { after, test } from "node:test";

import type { Page } from "playwright-core";
import { type Transaction, open } from "siltstone";

import { launch, notes, openIn, openTab, schema, serve, until } from "./support.ts";

const context = await launch();
after(() => context.close());

test("values commit with documents, and follow snapshots", async () => {
  const store = await open({ schema });
  const sync = (cursor: unknown) => async (tx: Transaction) => {
    await tx.put({ id: String(cursor).slice(0, 9), at: 1 });
    await tx.setMeta("__proto__", "plain");
    await tx.setMeta("sync_cursor", cursor as string);
  };
  await store.transaction(sync("1"));
  await store.createSnapshot("early");
  for (const bad of [undefined, 2, "x".repeat(300_000)]) {
    await assert.rejects(store.transaction(sync(bad)), { code: "invalidArgument" });
  }
  assert.deepEqual([await store.count(), await store.meta("sync_cursor")], [1, "1"]);

  await store.transaction((tx) => tx.deleteMeta("sync_cursor"));
  assert.equal(await store.meta("sync_cursor"), undefined);
  assert.deepEqual(Object.entries(await store.metaEntries({ at: "early" })), [
    ["__proto__", "plain"],
    ["sync_cursor", "1"],
  ]);
  await store.close();
});

test("a listing goes through every document, with writes in between", async () => {
  const store = await open({ schema });
  await store.put(notes(2100));
  const listed = new Map<string, unknown>();
  for await (const document of store.documents({ select: ["at"] })) {
    assert(!listed.has(document.id));
    listed.set(document.id, document);
    if (listed.size % 500 === 0) await store.delete(document.id);
  }
  assert.deepEqual(listed, new Map(notes(2100).map(({ id, at }) => [id, { id, at }])));
  await assert.rejects(store.documents({ select: ["colour"] }).next(), /no such attribute/);
  await store.close();
});

/** Whether the store's data file has this word, in a file of the store's or in free space. */
function holds(page: Page, word: string): Promise<boolean> {
  return page.evaluate(async (word) => {
    const folder = await (await navigator.storage.getDirectory()).getDirectoryHandle("chat.silt");
    for (;;) {
      const file = await (await folder.getFileHandle("data")).getFile();
      // Reading fails if the file has been written to since it was opened.
      const text = await file.text().catch(() => undefined);
      if (text !== undefined) return text.includes(word);
    }
  }, word);
}

test("deleted text leaves the browser's files when idle, and after a reload", async () => {
  const page = await openTab(context, await serve());
  assert.equal(await openIn(page, { name: "chat", schema, eraseWithinMs: 2000 }), "none");
  const secrets = ["quokka", "zanzibar"].map((id) => ({ id, body: id, at: 0 }));
  await page.evaluate(
    (all) => store.put(all).then(() => store.settle()),
    [...secrets, ...notes(200)],
  );
  assert(await holds(page, "quokka"));
  await page.evaluate(() => store.delete("quokka"));
  await until(async () => !(await holds(page, "quokka")));

  assert(await holds(page, "zanzibar"));
  await page.evaluate(() => store.delete("zanzibar"));
  await page.reload();
  assert.equal(await openIn(page, { name: "chat" }), "none");
  await until(async () => !(await holds(page, "zanzibar")));
  assert.equal(await page.evaluate(() => store.verify().then(() => store.count())), 200);

  await page.evaluate(() => store.close());
  assert.equal(await openIn(page, { name: "chat", eraseWithinMs: Infinity }), "none");
});
