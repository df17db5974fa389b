// Stores whose thread or process ends before they are closed.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createRequire } from "node:module";
import { test } from "node:test";
import { Worker } from "node:worker_threads";

import { open } from "siltstone";

import { freshPath, node, note, schema } from "./support.ts";

const entry = createRequire(import.meta.url).resolve("siltstone");

/** A script that commits one document, and then does `rest` with the store still open. */
const script = (path: string, rest: string) => `(async () => {
  const { open } = require(${JSON.stringify(entry)});
  const { parentPort } = require("node:worker_threads");
  const options = ${JSON.stringify({ path, schema })};
  const store = (globalThis.store = await open(options));
  await store.put({ id: "kept", at: 1 });
  function* endless(midway) {
    for (let at = 0; ; at++) {
      if (at === 3000) midway();
      yield { id: "n" + at, body: "ripe plum ".repeat(10), at };
    }
  }
  ${rest}
})()`;

async function checkLeftWhole(path: string): Promise<void> {
  const store = await open({ path });
  await store.put(note("next"));
  assert.equal(await store.count(), 2);
  await store.verify();
  await store.close();
}

const ENDINGS = {
  "has nothing left to do": "",
  "is stuck in a transaction": `store.transaction((tx) =>
    tx.put({ id: "lost", at: 1 }).then(() => new Promise(() => {})));`,
  "exits in an import": "store.put(endless(() => process.exit(0)));",
};

for (const [ending, rest] of Object.entries(ENDINGS)) {
  test(`a process that ${ending} ends, and leaves its store whole`, async () => {
    const path = freshPath();
    await node("-e", script(path, rest));
    await checkLeftWhole(path);
  });

  test(`a worker that ${ending} ends, and frees the lock`, async () => {
    const path = freshPath();
    assert.deepEqual(await once(new Worker(script(path, rest), { eval: true }), "exit"), [0]);
    await checkLeftWhole(path);
  });
}

test("process.exit does not wait for a call", async () => {
  const path = freshPath();
  const rest = `const other = await open({ ...options, lockTimeoutMs: 3_600_000 });
    other.put({ id: "lost", at: 1 });
    setTimeout(() => process.exit(0), 50);`;
  await node("-e", script(path, rest));
  await checkLeftWhole(path);
});

test("workers that are terminated in mid-write free their locks", async () => {
  const rest = `store.put(endless(() => parentPort.postMessage("midway")));
    for (;;) await store.search("plum");`;
  const terminated = async () => {
    const path = freshPath();
    const worker = new Worker(script(path, rest), { eval: true });
    await once(worker, "message");
    await worker.terminate();
    await checkLeftWhole(path);
  };
  await Promise.all([terminated(), terminated(), terminated()]);
});

test("a process outlives the only worker that loaded the addon", async () => {
  const path = freshPath();
  const inWorker = script(path, 'store.put(endless(() => parentPort.postMessage("midway")));');
  const main = `const { Worker } = require("node:worker_threads");
    const worker = new Worker(${JSON.stringify(inWorker)}, { eval: true });
    worker.on("message", () => worker.terminate());
    // The addon's idle threads end within this time, in code that must still be loaded.
    worker.on("exit", () => setTimeout(() => console.log("alive"), 1000));`;
  assert.equal(await node("-e", main), "alive");
});

test("a handle that is garbage finishes its write, and then frees the lock", async () => {
  const rest = `const written = store.put({ id: "kept", body: "plum ".repeat(50_000), at: 1 });
    globalThis.store = undefined;
    setImmediate(async () => {
      gc();
      console.log(await written);
      const collector = setInterval(gc, 10);
      const other = await open({ ...options, lockTimeoutMs: 30_000 });
      console.log(await other.delete("kept"));
      clearInterval(collector);
    });`;
  assert.equal(await node("--expose-gc", "-e", script(freshPath(), rest)), "2\n3");
});
