// What crosses between the package and its addon.

import assert from "node:assert/strict";
import { mock, test } from "node:test";
import { setImmediate } from "node:timers/promises";

import { fresh, freshPath, note, notes } from "./support.ts";

type Call = (...given: unknown[]) => Promise<Buffer>;

// The package loads the addon at its first `open`.
const dlopen = mock.method(process, "dlopen");
const { store } = await fresh();
const loaded = dlopen.mock.calls[0]?.arguments[0] as {
  exports: { Connection: { prototype: { call: Call; callSync: () => Buffer } } };
};
const { prototype } = loaded.exports.Connection;

test("a put of one document is one call, however large the document", async (t) => {
  const call = t.mock.method(prototype, "call");
  await store.put(note("a", "plum ".repeat(50_000)));
  assert.equal(call.mock.callCount(), 1);
});

test("no reply is an external buffer, which Electron refuses", async (t) => {
  const call = t.mock.method(prototype, "call");
  const callSync = t.mock.method(prototype, "callSync");
  await store.get("a");
  store.getSync("a");
  for (const reply of [await call.mock.calls[0]?.result, callSync.mock.calls[0]?.result]) {
    assert(reply?.length);
    // Node does not let an external buffer be transferred.
    structuredClone(reply, { transfer: [reply.buffer as ArrayBuffer] });
    assert.equal(reply.length, 0);
  }
});

test("an abort stops a read inside the engine", async (t) => {
  const body = "a ".repeat(10_000);
  await store.put(Array.from({ length: 40 }, (_, at) => note(`d${at}`, body)));
  const call = t.mock.method(prototype, "call");
  const reads = [
    (signal: AbortSignal) => store.search("a", { limit: 40, snippets: { body: 160 }, signal }),
    (signal: AbortSignal) => store.backup(freshPath(), { signal }),
  ];
  for (const read of reads) {
    const controller = new AbortController();
    const running = read(controller.signal);
    controller.abort();
    await assert.rejects(running, { name: "AbortError" });
    assert.match(String(await call.mock.calls.at(-1)?.result), /cancelled/);
  }
});

test("an abort stops a write inside the engine", async (t) => {
  const before = await store.count();
  const call = t.mock.method(prototype, "call");
  const controller = new AbortController();
  const running = store.commit({ put: notes(20_000) }, { signal: controller.signal });
  await setImmediate();
  assert.equal(call.mock.callCount(), 1);
  controller.abort();
  await assert.rejects(running, { name: "AbortError" });
  assert.equal(await store.count(), before);
});
