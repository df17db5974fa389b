// Updating attributes without indexing the text again.

import assert from "node:assert/strict";
import { test } from "node:test";

import type { Query, Store, Update } from "siltstone";

import { open } from "./engines.ts";

const schema = {
  attributes: {
    body: { kind: "text", stored: false },
    subject: "text",
    label: "tag",
    unread: "boolean",
    due: "date",
    at: "integer",
  },
  shardBy: "at",
} as const;

async function mailbox(): Promise<Store> {
  const store = await open({ schema, key: new Uint8Array(32).fill(7) });
  await store.put([
    { id: "a", body: "plum", label: ["inbox", "work"], unread: true, at: 1 },
    { id: "b", body: "plum pie", label: "inbox", unread: true, at: 2 },
    { id: "c", subject: "leek", label: "inbox", at: 3 },
  ]);
  return store;
}

test("updates change attributes and keep text that is not stored", async () => {
  const store = await mailbox();
  const due = new Date("2025-03-01T00:00:00Z");
  const update = { set: { unread: false, due }, remove: { label: "inbox" }, add: { label: ["x"] } };
  assert.equal(await store.update(["a", "nobody"], update), 2);
  const a = { id: "a", label: ["work", "x"], unread: false, due, at: 1 };
  assert.deepEqual(await store.get("a"), a);
  assert.equal(await store.count("plum unread:false"), 1);

  await store.transaction(async (tx) => {
    assert.equal(await tx.updateMatching("plum", { set: { label: null, unread: undefined } }), 2);
    assert.equal(await tx.update(["c", "c", "nobody"], { set: { subject: "onion" } }), 1);
  });
  assert.deepEqual(await store.get("b"), { id: "b", unread: true, at: 2 });
  assert.equal(await store.count("onion label:inbox"), 1);
  await store.close();
});

test("a refused update changes nothing", async () => {
  const store = await mailbox();
  const read = { set: { unread: false } };
  await assert.rejects(store.update(["c", "a"], { set: { subject: "fig" } }), /index-only "body"/);
  await assert.rejects(store.update("a", { set: { at: 9 } }), /shard key/);
  await assert.rejects(store.update("a", { unread: false } as Update), /unknown field/);
  await assert.rejects(store.update("a", undefined as unknown as Update), /must be an object/);
  await store.transaction(async (tx) => {
    for (const query of ["", undefined, { attribute: "label", equals: undefined }]) {
      await assert.rejects(tx.updateMatching(query as Query, read), { code: "invalidQuery" });
    }
  });
  assert.equal(await store.count("fig OR unread:false"), 0);
  await store.close();
});
