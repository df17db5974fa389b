// Abort signals and async iterables, which both engines take.

import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { test } from "node:test";

import { latch } from "../src/calls.ts";
import { open } from "./engines.ts";
import { notes, promptly, schema } from "./fixtures.ts";

const reason = new Error("the user has moved on");
const isReason = (error: unknown) => error === reason;
const never = new Promise<never>(() => undefined);
const note = { id: "a", body: "plum", at: 1 };

async function* slowly<T>(items: T[]): AsyncGenerator<T> {
  for (const item of items) yield await Promise.resolve(item);
}

test("every call that takes a signal rejects with its reason, and leaves no listener", async () => {
  const store = await open({ schema });
  await store.put(note);
  const calls: ((signal: AbortSignal) => Promise<unknown>)[] = [
    (signal) => store.search("plum", { signal }),
    (signal) => store.count("plum", { signal }),
    (signal) => store.complete("pl", { signal }),
    (signal) => store.documents({ signal }).next(),
    (signal) => store.verify({ signal }),
    (signal) => store.put({ ...note, id: "b" }, { signal }),
    (signal) => store.put(slowly([{ ...note, id: "c" }]), { signal }),
    (signal) => store.transaction((tx) => tx.delete("a"), { signal }),
  ];
  for (const call of calls) {
    await assert.rejects(call(AbortSignal.abort(reason)), isReason);
    const controller = new AbortController();
    const running = call(controller.signal);
    controller.abort(reason);
    await assert.rejects(running, isReason);
    await assert.rejects(call(controller as never), { code: "invalidArgument" });
  }
  await store.settle();
  assert.equal((await store.stats()).generation, 1);

  const { signal } = new AbortController();
  const all = [...calls, ...calls].map((call) => call(signal));
  assert.equal(getEventListeners(signal, "abort").length, 1);
  await Promise.all(all);
  assert.equal(getEventListeners(signal, "abort").length, 0);
});

test("a listing stops within its page", async () => {
  const store = await open({ schema });
  await store.put(notes(3));
  const controller = new AbortController();
  const listing = store.documents({ signal: controller.signal });
  await listing.next();
  controller.abort(reason);
  await assert.rejects(listing.next(), isReason);
});

test("an async iterable is put in one commit, or if it throws not at all", async () => {
  const store = await open({ schema });
  async function* failing() {
    yield* slowly(notes(2000));
    throw reason;
  }
  await assert.rejects(store.put(failing()), isReason);
  await assert.rejects(store.put(slowly([{ id: "bad" }, ...notes(2000)])), { id: "bad" });
  assert.equal(await store.count(), 0);
  assert.equal(await store.put(slowly(notes(2000))), 1);
  await store.transaction((tx) => tx.put(slowly([note])));
  assert.equal(await store.count(), 2001);
});

test("an abort ends an import whose source has stalled, and closes the source", async () => {
  const store = await open({ schema });
  const controller = new AbortController();
  const resumed = latch();
  const closed = latch();
  async function* source() {
    try {
      yield* notes(2000);
      controller.abort(reason);
      await resumed.opened;
      for (;;) yield note;
    } finally {
      closed.open();
    }
  }
  await assert.rejects(promptly(store.put(source(), { signal: controller.signal })), isReason);
  await store.put(note);
  assert.equal(await store.count(), 1);
  resumed.open();
  await promptly(closed.opened);
});

test("an abort ends a transaction that is stuck, and a write that waits behind it", async () => {
  const store = await open({ schema });
  const stuck = new AbortController();
  const waiting = new AbortController();
  const begun = latch();
  const first = store.transaction(
    async (tx) => {
      await tx.put(note);
      begun.open();
      await never;
    },
    { signal: stuck.signal },
  );
  const second = store.put(note, { signal: waiting.signal });
  await begun.opened;
  waiting.abort(reason);
  await assert.rejects(promptly(second), isReason);
  stuck.abort(reason);
  await assert.rejects(promptly(first), isReason);
  await store.settle();
  assert.equal(await store.count(), 0);
});
