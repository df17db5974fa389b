// The calls that block, alone and among a handle's asynchronous ones.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";

import { IdSet, type SyncTransaction, openSync } from "siltstone";

import { fresh, freshPath, key, note, notes, open, schema } from "./support.ts";

test("blocking calls write, read and close", () => {
  const path = freshPath();
  const store = openSync({ path, schema, key });
  const generation = store.transactionSync((tx) => {
    tx.put([note("a"), note("b"), note("c", "leek"), ...notes(2000)]);
    assert.equal(tx.update(["a", "z"], { set: { folder: "inbox" } }), 1);
    assert.equal(tx.deleteMatching("leek"), 1);
    tx.setMeta("cursor", "7");
    assert.equal(store.countSync(), 0);
  });
  assert.equal(generation, 1);
  assert.equal(store.searchSync("plum", { ids: new IdSet(["b"]) }).hits[0]?.id, "b");
  assert.equal(store.countSync("plum", { ids: new IdSet([]) }), 0);
  assert.deepEqual([store.getSync("a")?.folder, store.getSync("z")], ["inbox", undefined]);
  assert.equal(store.metaSync("cursor"), "7");
  assert.throws(() => store.searchSync("é😀 (soup", { strict: true }), { position: 4 });
  store.closeSync();
  store.closeSync();
  assert.throws(() => store.countSync(), { code: "closed" });
  assert.throws(() => openSync({ path }), { code: "wrongKey" });
  assert.throws(() => openSync({ schema } as never), { code: "invalidArgument" });
  const again = openSync({ path, key, lock: true });
  assert.equal(again.countSync("plum"), 2);
  again.closeSync();
});

test("a blocking transaction that is misused commits nothing", async () => {
  const { store } = await fresh();
  let kept: SyncTransaction | undefined;
  const misuses: [(tx: SyncTransaction) => unknown, object][] = [
    [() => assert.fail("mine"), { message: "mine" }],
    [() => setImmediate(), { code: "invalidArgument", message: /async function/ }],
    [() => store.transactionSync(() => undefined), { code: "locked" }],
    [(tx) => tx.deleteMatching({ attribute: "at", lt: undefined }), { code: "invalidQuery" }],
  ];
  for (const [misuse, error] of misuses) {
    const work = (tx: SyncTransaction) => {
      kept = tx;
      tx.put(note("a"));
      return misuse(tx);
    };
    assert.throws(() => store.transactionSync(work), error);
  }
  assert.throws(() => kept?.put(note("b")), { code: "closed" });
  assert.equal(await store.put(note("c")), 1);
  assert.equal(store.countSync(), 1);
});

test("a blocking write is refused inside an asynchronous transaction, and never hangs", async () => {
  const { store } = await fresh();
  const block = (id: string) =>
    store.transactionSync((tx) => {
      tx.put(note(id));
    });
  await store.transaction(() => {
    assert.throws(() => block("a"), { code: "locked" });
  });
  // The blocking write falls at a later moment of the other's course in each round.
  let committed = 0;
  for (let round = 0; round < 40; round++) {
    const writes = [
      store.put(note(`p${round}`)),
      store.transaction((tx) => tx.put(note(`t${round}`))),
    ];
    for (let turn = 0; turn < round; turn++) await setImmediate();
    try {
      block(`b${round}`);
      committed++;
    } catch (error) {
      assert.equal((error as { code: string }).code, "locked");
    }
    await Promise.all(writes);
  }
  assert.equal(store.countSync(), 80 + committed);
});

test("a blocking write waits for a commit that the engine is running", async () => {
  const { store } = await fresh();
  const running = store.commit({ put: notes(3000) });
  await setImmediate();
  const generation = store.transactionSync((tx) => {
    tx.put(note("a"));
  });
  assert.deepEqual([await running, generation].sort(), [1, 2]);
});

test("closeSync ends an open transaction and the writes behind it, and frees the lock", async () => {
  const { store, path } = await fresh();
  const first = store.transaction(async (tx) => {
    await tx.put(note("a"));
    store.closeSync();
  });
  const second = store.put(note("b"));
  await Promise.all([first, second].map((write) => assert.rejects(write, { code: "closed" })));
  await store.close();
  assert.equal(await (await open({ path, key })).put(note("c")), 1);
});
