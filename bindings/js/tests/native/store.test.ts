// What only a store in a folder does.

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { pathToFileURL } from "node:url";

import { type Query, destroy, generateKey, importStore, openSync } from "siltstone";

import { fresh, freshPath, key, note, notes, open, promptly, schema } from "./support.ts";

test("a store is still there after it is closed, by path or by URL", async () => {
  const path = `${freshPath()} é%20`;
  const store = await open({ path, schema, key, sync: false });
  const writing = store.put(note("a"));
  const reading = store.get("z");
  await store.close();
  assert.deepEqual([await writing, await reading], [1, undefined]);
  await assert.rejects(store.backup(freshPath()), { code: "closed" });
  for (const form of [pathToFileURL(path), pathToFileURL(path).href]) {
    const again = await open({ path: form, key, buffered: true });
    assert.deepEqual(await again.get("a"), note("a"));
    await again.close();
  }
  await assert.rejects(open({ path, key: generateKey() }), { code: "wrongKey" });
  await assert.rejects(open({ path: freshPath() }), { code: "notFound" });
});

test("a path or key that failed to load is refused", async () => {
  for (const path of [undefined, null, "", 7, "a\0b", new URL("https://example.org/")]) {
    const refusal = { code: "invalidArgument", message: /path/ };
    await assert.rejects(open({ path: path as string, schema }), refusal);
  }
  const path = freshPath();
  await assert.rejects(open({ path, schema, key: undefined }), { code: "invalidArgument" });
  await assert.rejects(open({ path, schema, name: "a" } as never), { code: "invalidArgument" });
  assert(!existsSync(path));
});

test("one handle writes at a time, and others read or wait", async () => {
  const { store, path } = await fresh();
  await store.put(note("a"));
  const reader = await open({ path, key, readOnly: true });
  await assert.rejects(reader.put(note("b")), { code: "readOnly" });
  const hasty = await open({ path, key });
  await assert.rejects(hasty.put(note("b")), { code: "locked" });
  assert.equal((await hasty.export()).length, (await reader.export()).length);
  const patient = await open({ path, key, lockTimeoutMs: 60_000 });
  const waiting = patient.put(note("c"));
  assert.equal(await patient.count(), 1);
  await store.close();
  await waiting;
  assert.equal(await reader.count(), 2);
});

test("lock takes the lock at once", async () => {
  const { store, path } = await fresh({ lock: true });
  await assert.rejects(open({ path, key, lock: true, lockTimeoutMs: 30 }), { code: "locked" });
  await store.close();
  assert.equal((await (await open({ path, key, lock: true })).stats()).generation, 0);
});

test("an abort or closeSync ends a wait for another handle's lock", async () => {
  const { store, path } = await fresh({ lock: true });
  const other = await open({ path, key, lockTimeoutMs: 3_600_000 });
  const aborted = other.put(note("a"), { signal: AbortSignal.timeout(50) });
  await assert.rejects(promptly(aborted), { name: "TimeoutError" });
  const closed = other.put(note("a"));
  await setTimeout(50);
  other.closeSync();
  await assert.rejects(closed, { code: "closed" });
  assert.equal(await store.count(), 0);
});

test("a query as deep as the limit allows fits a thread's stack", async () => {
  const { store } = await fresh();
  await store.put(note("a"));
  const nested = (depth: number): Query =>
    depth === 0 ? { word: "plum" } : { or: [nested(depth - 1), { word: `w${depth}` }] };
  assert.equal((await store.search(nested(60), { explain: true })).hits.length, 1);
  await assert.rejects(store.search(nested(100)), { code: /^invalid/ });
});

test("searches are answered while many calls wait inside the engine", async () => {
  const { store, path } = await fresh();
  await store.put(note("a"));
  const opening = Array.from({ length: 8 }, () => open({ path, key, lockTimeoutMs: 60_000 }));
  const writes = (await Promise.all(opening)).map(async (other, at) => {
    await other.put(note(`w${at}`));
    await other.close();
  });
  for (let round = 0; round < 3; round++) assert.equal(await promptly(store.count("plum")), 1);
  await store.close();
  await Promise.all(writes);
});

test("an import reads its source as the engine goes, and the event loop turns meanwhile", async () => {
  const { store } = await fresh();
  const all = notes(8000);
  let sinceTurn = 0;
  let mostInOneTurn = 0;
  function* source() {
    for (const document of all) {
      if (sinceTurn++ === 0) setImmediate(() => (sinceTurn = 0));
      mostInOneTurn = Math.max(mostInOneTurn, sinceTurn);
      yield document;
    }
  }
  await store.put(source());
  assert(mostInOneTurn < all.length / 2, `${mostInOneTurn} documents were read in one turn`);
  assert.equal(await store.count(), all.length);
});

test("a list may be emptied as soon as put returns", async () => {
  const { store } = await fresh();
  const pending = [note("a"), note("b")];
  const writes = [store.put(pending), store.commit({ put: pending, delete: ["a"] })];
  pending.length = 0;
  assert.deepEqual(await Promise.all(writes), [1, 2]);
  assert.equal(await store.count("", { at: 1 }), 2);
  assert.equal(await store.count(), 1);

  const byId = new Map(["b", "c"].map((id) => [id, note(id)]));
  const later = [store.put(byId.values()), store.delete(byId.keys()), store.flush()];
  byId.clear();
  assert.deepEqual(await Promise.all(later), [3, 4, undefined]);
  assert.equal(await store.count(), 0);
});

test("commit makes all its changes or none", async () => {
  const { store } = await fresh();
  await store.commit({ put: [note("a")], setMeta: { cursor: "1", old: "x" } });
  const changes = {
    put: [note("b")],
    delete: ["a"],
    deleteMeta: ["old"],
    setMeta: { cursor: "2" },
  };
  const faults = [{ put: [{ id: "bad" }] }, { setMeta: { cursor: undefined } }, { end: "drop" }];
  for (const fault of faults) {
    await assert.rejects(store.commit({ ...changes, ...fault } as never), { code: /^invalid/ });
  }
  assert.equal(await store.commit(changes), 2);
  assert.deepEqual([await store.count(), await store.metaEntries()], [1, { cursor: "2" }]);
});

test("a backup opens as it is, copies only what is new, and spares another store", async () => {
  const { store } = await fresh();
  await store.put(note("a"));
  await store.compact();
  const path = freshPath();
  assert((await store.backup(pathToFileURL(path))).bytesCopied > 0);
  assert.equal((await store.backup(path, { verify: true })).filesCopied, 0);
  assert.equal(await (await open({ path, key })).count(), 1);
  const other = (await fresh()).store;
  await assert.rejects(other.backup(path), { name: "SiltstoneError" });
  const signal = AbortSignal.abort();
  await assert.rejects(other.backup(path, { force: true, signal }), { name: "AbortError" });
});

test("a rotation replaces every segment, and may change the key", async () => {
  const { store, path } = await fresh();
  await store.put(note("a"));
  await store.compact();
  const segments = () => readdirSync(path).filter((name) => name.endsWith(".segment"));
  const before = segments();
  await store.rotateKey();
  assert(before.length > 0 && segments().every((name) => !before.includes(name)));
  for (const secret of [{ key: undefined }, generateKey(), { password: "x" }]) {
    await assert.rejects(store.rotateKey(secret as never), { code: "invalidArgument" });
  }
  const next = generateKey();
  await store.rotateKey({ key: next });
  await assert.rejects(open({ path, key }), { code: "wrongKey" });
  assert.equal(await (await open({ path, key: next })).count(), 1);
});

test("destroy takes a path but no bare name, and makes room for an import", async () => {
  const { store, path } = await fresh();
  await store.put(note("a"));
  const files = [...(await store.export()), new File(["x"], "../outside")];
  await assert.rejects(destroy({ path }), { code: "locked" });
  await store.close();
  await assert.rejects(importStore(files, { path, key }), { code: "alreadyExists" });
  await assert.rejects(destroy("mail"), { code: "unsupported", message: /path/ });
  for (const form of [{ path }, path, pathToFileURL(path)]) {
    await destroy(form);
    await assert.rejects(open({ path, key }), { code: "notFound" });
    const imported = await importStore(files, { path, key });
    assert.equal(imported.countSync(), 1);
    await imported.close();
  }
  assert(!existsSync(join(path, "..", "outside")));
});

test("files cross between the two engines", async () => {
  const { store } = await fresh();
  await store.put(note("a"));
  const inMemory = await importStore(await store.export(), { key });
  await inMemory.put(note("b"));
  const back = await importStore(await inMemory.export(), { path: freshPath(), key });
  assert.equal(await back.count("plum"), 2);
  await back.close();
});

test("slips that would lose a key, a filter or a document are caught", async () => {
  const refusal = { code: "invalidArgument" };
  const loosely = openSync as (...given: unknown[]) => unknown;
  assert.throws(() => loosely({ path: freshPath(), schema }, { key }), refusal);
  await assert.rejects(open({ path: ":memory:", schema }), refusal);
  const inheriting = (own: object, inherited: object) =>
    Object.assign(Object.create(inherited) as object, own) as never;
  const store = await open(inheriting({ path: freshPath(), schema }, { key }));
  assert((await store.stats()).encrypted);

  await assert.rejects(store.put({ id: "p" }, { id: "q" } as never), refusal);
  await assert.rejects(store.delete("p", "q" as never), refusal);
  const withBad = (id: string) => [
    note(id),
    { ...note("bad"), body: new Set() as never },
    note("z"),
  ];
  const named = { ...refusal, id: "bad" };
  await assert.rejects(store.put(withBad("lost")), named);
  await store.transaction((tx) => assert.rejects(tx.put(withBad("a")), named));
  store.transactionSync((tx) => {
    assert.throws(() => {
      tx.put(withBad("b"));
    }, named);
  });
  const { hits } = await store.search("");
  assert.deepEqual(hits.map((hit) => hit.id).sort(), ["a", "b"]);
  assert.equal(await store.count("", inheriting({}, { ids: ["a"] })), 1);
  await store.close();
});
