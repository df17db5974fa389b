// Calls that delete, overwrite or confine, given input that is empty, stale or half copied.

import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";

import type { Query, Store } from "siltstone";

import { importStore, open } from "./engines.ts";

const key = new Uint8Array(32).fill(7);
const schema = {
  attributes: { body: "text", sender: "text", owner: "tag", at: "integer" },
  shardBy: "at",
} as const;

async function mailbox(): Promise<Store> {
  const store = await open({ schema, key });
  await store.put([
    { id: "a", body: "plum", sender: "ada@example.org", owner: "ada", at: 1 },
    { id: "b", body: "plum pie", sender: "eve.ada@example.org", owner: "eve", at: 2 },
    { id: "c", body: "leek", at: 3 },
  ]);
  return store;
}

test("a query with a missing or empty part deletes nothing", async () => {
  const store = await mailbox();
  const queries = [
    ...[undefined, null, "", [], {}, { and: [] }, { not: { or: [] } }, { not: { word: "" } }],
    'plum body:""',
    { attribute: "owner", prefix: "" },
    { attribute: "owner", equals: undefined },
    { attribute: undefined, word: "ada" },
    { attribute: "at", gte: 2, lt: undefined },
    { attribute: "at", gte: 2, equals: null },
    { and: [{ word: "plum" }, undefined] },
    { and: [{ word: "plum" }, { or: [{ attribute: "at", gt: null, lt: 9 }] }] },
    { word: "plum", not: undefined },
    { word: "plum", ids: undefined },
    { word: "plum", atribute: "owner" },
  ];
  for (const query of queries) {
    const deletion = store.transaction((tx) => tx.deleteMatching(query as Query));
    await assert.rejects(deletion, { code: "invalidQuery" }, inspect(query));
  }
  assert.equal(await store.count(), 3);

  await store.transaction((tx) => tx.deleteMatching({ word: "pie", boost: undefined }));
  assert.equal(await store.count(), 2);
  await store.transaction((tx) => tx.deleteMatching("*"));
  assert.equal(await store.count(), 0);
});

test("a range with a missing bound deletes nothing", async () => {
  const store = await mailbox();
  for (const lt of [undefined, null, "", NaN, new Date(NaN)]) {
    const deletion = store.transaction((tx) => tx.deleteRange({ gte: 2, lt: lt as never }));
    await assert.rejects(deletion, { code: "invalidArgument" }, inspect(lt));
  }
  assert.equal(await store.count(), 3);
});

test("a missing id fails the whole delete, and an empty one deletes nothing", async () => {
  const store = await mailbox();
  for (const ids of [undefined, null, {}, ["a", undefined]]) {
    await assert.rejects(store.delete(ids as never), { code: "invalidArgument" });
  }
  await store.delete("");
  await store.delete([]);
  assert.equal(await store.count(), 3);
});

test("a filter on a value that is missing is refused, and on one that is empty finds nothing", async () => {
  const store = await mailbox();
  const count = (filter: unknown) => store.count("", { filter: filter as Query });
  for (const equals of [undefined, null, []]) {
    await assert.rejects(count({ attribute: "owner", equals }), { code: "invalidQuery" });
  }
  for (const filter of ["", {}, [undefined], { attribute: "owner", equal: "ada" }]) {
    await assert.rejects(count(filter), { code: "invalidQuery" });
  }
  assert.equal(await count({ attribute: "owner", equals: "" }), 0);
  assert.equal(await count({ attribute: "sender", equals: "" }), 0);
  assert.equal(await count({ or: [] }), 0);
});

test("`equals` on text finds a phrase, but filters and deletes only by the whole value", async () => {
  const store = await mailbox();
  const query = { attribute: "sender", equals: "ada@example.org" };
  assert.equal(await store.count(query), 2);
  assert.equal(await store.count("", { filter: query }), 1);
  assert.equal(await store.count("", { filter: { or: [{ and: [query] }] } }), 1);
  await store.transaction((tx) => tx.deleteMatching(query));
  assert.equal((await store.search(query)).hits[0]?.id, "b");
});

test("a key that is wiped as soon as the call returns is still the one that is used", async () => {
  const first = key.slice();
  const opening = open({ schema, key: first });
  first.fill(0);
  const store = await opening;
  await importStore(await store.export(), { key });

  const second = new Uint8Array(32).fill(8);
  const rekeying = store.rekey({ key: second });
  second.fill(0);
  await rekeying;
  const files = await store.export();
  await assert.rejects(importStore(files, { key: second }), { code: "wrongKey" });
  await importStore(files, { key: second.fill(8) });
});

test("an import of no files does not make an empty store", async () => {
  for (const files of [undefined, null]) {
    await assert.rejects(importStore(files as never, { schema }), { code: "invalidArgument" });
  }
  await assert.rejects(importStore([], { schema }), { code: "notFound" });
});

test("an import of two stores' files at once says so", async () => {
  const files = [...(await (await mailbox()).export()), ...(await (await mailbox()).export())];
  await assert.rejects(importStore(files, { key }), {
    code: "invalidArgument",
    message: /one store/,
  });
});

test("an export with any file cut short is refused, and never loses its latest commits", async () => {
  const store = await mailbox();
  await store.put({ id: "d", at: 4 });
  const files = await store.export();
  for (const file of files) {
    const others = files.filter((other) => other !== file);
    for (const size of [0, Math.floor(file.size / 2), file.size - 1]) {
      const cut = new File([file.slice(0, size)], file.name);
      const importing = importStore([...others, cut], { key, schema });
      await assert.rejects(importing, { code: "damaged" }, `${file.name} at ${size} bytes`);
    }
  }
  assert.equal(await (await importStore(files, { key })).count(), 4);
});

test("an export leaves a pending transaction to be resumed, in the store and in the copy", async () => {
  const store = await mailbox();
  const interrupted = store.transaction(async (tx) => {
    await tx.put({ id: "d", at: 4 });
    await tx.checkpoint("after d");
    throw new Error("offline");
  });
  await assert.rejects(interrupted, /offline/);
  for (const each of [store, await importStore(await store.export(), { key })]) {
    await each.resume(() => undefined);
    assert.equal(await each.count(), 4);
  }
});
