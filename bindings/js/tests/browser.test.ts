// Persistence, tabs and faults, in Chromium.

import assert from "node:assert/strict";
import { after, test } from "node:test";

import type { Page } from "playwright-core";
import type { OpenOptions } from "siltstone";

import {
  launch,
  notes,
  openIn,
  openTab,
  schema,
  scratchFolder,
  serve,
  until,
  withheld,
} from "./support.ts";

declare global {
  var acknowledge: (commit: number) => Promise<void>;
  var running: Promise<unknown>;
}

const origin = await serve();
const context = await launch();
after(() => context.close());
const key = new Uint8Array(32).fill(7);

async function tabWith(options: OpenOptions, at = origin): Promise<Page> {
  const page = await openTab(context, at);
  assert.equal(await openIn(page, options), "none");
  return page;
}

/** The bytes of a closed store's three files, one character each. */
function rawFiles(page: Page, name: string): Promise<string[]> {
  return page.evaluate(async (name) => {
    const folder = await (
      await navigator.storage.getDirectory()
    ).getDirectoryHandle(`${name}.silt`);
    const read = async (name: string) =>
      new TextDecoder("latin1").decode(
        await (await (await folder.getFileHandle(name)).getFile()).arrayBuffer(),
      );
    return Promise.all(["data", "table-0", "table-1"].map(read));
  }, name);
}

/** Commits for ever, from number `first` on. Commit n has n as `at`, and 2 or 400 documents. */
function keepWriting(page: Page, first: number): Promise<void> {
  return page.evaluate((first) => {
    globalThis.running = (async () => {
      for (let at = first; ; at++) {
        const body = `commit ${at} of many, `.repeat(10);
        await store.put(
          Array.from({ length: at % 5 ? 2 : 400 }, (_, n) => ({ id: `${at}/${n}`, body, at })),
        );
        void acknowledge(at);
      }
    })();
  }, first);
}

/** Asserts that the store has whole commits from 0 on, `acknowledged` among them. */
async function countCommits(page: Page, acknowledged: number): Promise<number> {
  const { facets } = await page.evaluate(() => store.search("", { facets: ["at"], limit: 0 }));
  const found =
    facets.at
      ?.map(({ value, count }) => [Number(value), count] as const)
      .sort((a, b) => a[0] - b[0]) ?? [];
  assert.deepEqual(
    found,
    found.map((_, at) => [at, at % 5 ? 2 : 400]),
  );
  assert(found.length > acknowledged, `commit ${acknowledged} was acknowledged and lost`);
  return found.length;
}

test("an index is there after a reload, and a wrong passphrase changes no byte", async () => {
  const options = { name: "reload", passphrase: "open sesame" };
  const page = await tabWith({ ...options, schema });
  await page.evaluate(
    (notes) => store.put([...notes, { id: "m", body: "Tomatoes?", at: 1 }]),
    notes(2000),
  );
  await page.reload();
  assert.equal(await openIn(page, options), "none");
  assert.equal(
    (await page.evaluate(() => store.search("tomato"))).hits[0]?.document?.body,
    "Tomatoes?",
  );
  await page.evaluate(() => store.close());

  const before = await rawFiles(page, "reload");
  assert(before.join().length > 100_000 && !/omato|folder/.test(before.join()));
  assert.equal(await openIn(page, { name: "reload", passphrase: "wrong", schema }), "wrongKey");
  assert.equal(await openIn(page, { name: "reload" }), "wrongKey");
  assert.deepEqual(await rawFiles(page, "reload"), before);
  assert.deepEqual((await page.evaluate(() => navigator.locks.query())).held, []);

  await page.evaluate(() => siltstone.destroy("reload"));
  assert.equal(await openIn(page, options), "notFound");
  await page.close();
});

test("a page that is reloaded 20 times during writes opens each time", async () => {
  const page = await openTab(context, origin);
  let acknowledged = -1;
  await page.exposeFunction("acknowledge", (at: number) => (acknowledged = at));
  for (let round = 0; round <= 20; round++) {
    if (round % 5 === 4) assert.equal(await openIn(page, { name: "reloads" }), "wrongKey");
    assert.equal(await openIn(page, { name: "reloads", key, schema }), "none");
    const next = await countCommits(page, acknowledged);
    await page.evaluate(() => store.verify());
    await keepWriting(page, next);
    await until(() => acknowledged >= next + (round % 4));
    await page.reload();
  }
  await page.close();
});

test("a browser that is killed during writes loses no acknowledged commit", async () => {
  const profile = scratchFolder();
  let acknowledged = -1;
  for (let round = 0; round <= Number(process.env.SILTSTONE_KILLS ?? 3); round++) {
    const doomed = await launch(profile);
    const session = await doomed.browser()?.newBrowserCDPSession();
    assert(session);
    try {
      const page = await openTab(doomed, origin);
      await page.exposeFunction("acknowledge", (at: number) => (acknowledged = at));
      assert.equal(await openIn(page, { name: "killed", key, schema }), "none");
      const next = await countCommits(page, acknowledged);
      await page.evaluate(() => store.verify());
      const { processInfo } = await session.send("SystemInfo.getProcessInfo");
      await keepWriting(page, next);
      await until(() => acknowledged >= next + 6 + (round % 5));
      for (const { id, type } of processInfo) {
        // The others end by themselves, and may have done so already.
        if (type === "renderer" || type === "browser") process.kill(id, "SIGKILL");
      }
    } finally {
      // It may have gone already.
      await doomed.close().catch(() => undefined);
    }
  }
});

test("a second and third tab search and write throughout, while the owners close", async () => {
  const options = { name: "tabs", key, schema };
  const [first, second, third] = [
    await tabWith(options),
    await tabWith(options),
    await tabWith(options),
  ];
  let acknowledged = -1;
  await third.exposeFunction("acknowledge", (at: number) => (acknowledged = at));
  await keepWriting(third, 0);
  for (const owner of [first, second]) {
    const seen = acknowledged;
    await until(() => acknowledged > seen + 3);
    await countCommits(second, acknowledged);
    await Promise.all([owner.close(), countCommits(third, acknowledged)]);
  }
  const seen = acknowledged;
  await until(() => acknowledged > seen + 3);
  await countCommits(third, acknowledged);
  assert.equal(await third.evaluate(() => store.close().then(() => refusal(running))), "closed");
  await third.close();
});

test("a tab that joins needs the key, can add attributes, and cannot destroy the store", async () => {
  const first = await tabWith({ name: "joined", key, schema });
  await first.evaluate(() => store.put({ id: "a", at: 1 }));
  const second = await openTab(context, origin);
  assert.equal(await openIn(second, { name: "joined", key: key.map(() => 1) }), "wrongKey");
  assert.equal(await second.evaluate(() => refusal(siltstone.destroy("joined"))), "locked");
  const wider = { ...schema, attributes: { ...schema.attributes, unread: "boolean" as const } };
  assert.equal(await openIn(second, { name: "joined", key, schema: wider }), "none");
  await first.evaluate(() => store.put({ id: "b", at: 2, unread: true }));

  await second.evaluate(() => store.rekey({ key: new Uint8Array(32) }));
  await first.evaluate(() => store.close());
  assert.equal(await second.evaluate(() => store.count("unread:true")), 1);
  await Promise.all([first.close(), second.close()]);
});

test("a transaction whose tab closes is dropped, and one whose owner closes is resumed", async () => {
  const options = { name: "resumed", key, schema };
  const [owner, leaver, stayer] = [
    await tabWith(options),
    await tabWith(options),
    await tabWith(options),
  ];
  await leaver.evaluate(
    () =>
      new Promise((begun) => {
        void store.transaction((tx) =>
          tx
            .put({ id: "dropped", at: 0 })
            .then(begun)
            .then(() => new Promise(() => undefined)),
        );
      }),
  );
  await leaver.close();

  await stayer.exposeFunction("acknowledge", () => owner.close());
  const outcome = await stayer.evaluate(() =>
    refusal(
      store.transaction(async (tx) => {
        await tx.put({ id: "kept", at: 1 });
        await tx.checkpoint("after kept");
        await tx.put({ id: "lost", at: 2 });
        await acknowledge(0);
        // The closed tab's worker may still answer for a moment.
        for (;;) await tx.delete("nothing");
      }),
    ),
  );
  assert.equal(outcome, "interrupted");
  assert.equal((await stayer.evaluate(() => store.stats())).pending?.note, "after kept");
  const { hits } = await stayer.evaluate(() =>
    store.resume(() => undefined).then(() => store.search("")),
  );
  assert.deepEqual(
    hits.map((hit) => hit.id),
    ["kept"],
  );
  await stayer.close();
});

test("the second module is fetched only when needed, and again if that failed", async () => {
  const own = await serve();
  const page = await tabWith({ name: "extra", schema }, own);
  const count = (regex: string) => page.evaluate((regex) => store.count({ regex }), regex);
  const french = {
    name: "extra",
    schema: {
      ...schema,
      attributes: { at: "integer", corps: { kind: "text", language: "french" } },
    },
  } as const;
  const url = `${own}/siltstone-extra.wasm`;
  withheld.add(url);
  await page.evaluate(() => store.put({ id: "m", body: "Écrasé tomatoes 日本", at: 1 }));
  assert.equal(await page.evaluate(() => store.count("ecrase tomato")), 1);
  await page.evaluate(() => store.put({ id: "r", body: "в письмах", at: 2 }));
  assert.equal(await page.evaluate(() => store.count("письмах")), 1);
  await assert.rejects(count("tom.*"), /siltstone-extra.wasm/);
  assert.equal(await openIn(page, french), "io");
  withheld.delete(url);
  assert.equal(await page.evaluate(() => store.count("письмами")), 1);
  assert.equal(await count("tom.*"), 1);
  assert.equal(await openIn(page, french), "none");
  await page.close();
});

test("a full quota is a typed error that loses nothing, and writes go on once there is room", async () => {
  const own = await serve();
  const page = await openTab(context, own);
  const session = await context.newCDPSession(page);
  // Chromium sets aside at least a mebibyte for each file that is written.
  await session.send("Storage.overrideQuotaForOrigin", { origin: own, quotaSize: 6 << 20 });
  assert.equal(await openIn(page, { name: "full", key, schema }), "none");
  const batch = notes(1000);
  const [code, commits] = await page.evaluate(async (batch) => {
    for (let commits = 0; ; commits++) {
      const code = await refusal(
        store.put(batch.map((note) => ({ ...note, id: `${commits}/${note.id}` }))),
      );
      if (code !== "none" || commits > 200) return [code, commits] as const;
    }
  }, batch);
  assert.equal(code, "outOfResources");
  assert(commits > 0);
  assert.equal(await page.evaluate(() => store.verify().then(() => store.count())), commits * 1000);

  await session.send("Storage.overrideQuotaForOrigin", { origin: own });
  await page.evaluate((batch) => store.put(batch), batch);
  await page.reload();
  assert.equal(await openIn(page, { name: "full", key }), "none");
  assert.equal(await page.evaluate(() => store.count()), (commits + 1) * 1000);
  await page.close();
});

test("merging goes on between calls, and a purge erases words and gives space back", async () => {
  const page = await tabWith({ name: "upkeep", schema });
  await page.evaluate(async (notes) => {
    await store.put({ id: "zanzibar", at: 0 });
    while (notes.length > 0) await store.put(notes.splice(0, 500));
  }, notes(6000));
  await until(async () => (await page.evaluate(() => store.stats())).segments < 6);
  await page.evaluate(() => store.close());
  const [before = ""] = await rawFiles(page, "upkeep");
  assert.match(before, /zanzibar/);

  await openIn(page, { name: "upkeep" });
  await page.evaluate(() =>
    store.transaction((tx) => tx.deleteRange({ lt: 5900 })).then(() => store.purge()),
  );
  const size = () =>
    page.evaluate(async () => {
      const folder = await (
        await navigator.storage.getDirectory()
      ).getDirectoryHandle("upkeep.silt");
      return (await (await folder.getFileHandle("data")).getFile()).size;
    });
  await until(async () => (await size()) < before.length / 2);
  await page.evaluate(() => store.close());
  assert.doesNotMatch((await rawFiles(page, "upkeep")).join(), /zanzibar/);
  await page.close();
});
