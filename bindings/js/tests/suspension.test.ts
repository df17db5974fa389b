// Tabs that go into the back/forward cache, or are frozen, while they share a store.

import assert from "node:assert/strict";
import { after, test } from "node:test";

import { Browser, type Tab } from "./devtools.ts";
import { serve } from "./support.ts";

declare global {
  /** Set when the page is resumed. A page that was loaded again does not have it. */
  var wasResumed: boolean | undefined;
  /** The outcome of calls that were under way when the page was suspended. */
  var outcome: Promise<unknown>;
  /** Lets a transaction that is waiting go on. */
  var proceed: (value?: unknown) => void;
}

const browser = new Browser();
after(() => browser.close());

async function openStore(): Promise<void> {
  globalThis.store = await siltstone.open({
    name: "mail",
    key: new Uint8Array(32).fill(7),
    schema: { attributes: { body: "text", at: "integer" } },
  });
}

/** A tab with the store open. The first in an origin owns it. */
async function tabIn(origin: string): Promise<Tab> {
  const tab = await browser.openTab(`${origin}/blank`);
  await tab.run(openStore);
  await tab.run(() => {
    document.addEventListener("resume", () => (globalThis.wasResumed = true));
  });
  return tab;
}

function ids(tab: Tab): Promise<string[]> {
  return tab.run(async () => (await store.search("")).hits.map((hit) => hit.id).sort());
}

interface Suspension {
  name: string;
  suspend: (tab: Tab) => Promise<unknown>;
  wake: (tab: Tab) => Promise<unknown>;
}

const CACHED: Suspension = {
  name: "follows a link",
  async suspend(tab) {
    await tab.run(() => void setTimeout(() => (location.search = "?elsewhere")));
    await tab.arriveAt("?elsewhere");
  },
  async wake(tab) {
    await tab.run(() => void setTimeout(history.back.bind(history)));
    await tab.arriveAt("/blank");
  },
};

const FROZEN: Suspension = {
  name: "is frozen",
  suspend: (tab) => tab.send("Page.setWebLifecycleState", { state: "frozen" }),
  wake: (tab) => tab.send("Page.setWebLifecycleState", { state: "active" }),
};

/** Starts a `put` that reaches the worker, whose reply the page never sees. */
async function startUnansweredPut(): Promise<void> {
  const post = Reflect.get(Worker.prototype, "postMessage") as (message: unknown) => void;
  await new Promise<void>((answered) => {
    Worker.prototype.postMessage = function (this: Worker, message: unknown) {
      post.call(this, message);
      if (!JSON.stringify(message).includes('"writes":true')) return;
      Worker.prototype.postMessage = post;
      this.onmessage = () => {
        answered();
      };
    };
    globalThis.outcome = Promise.all([
      refusal(store.put({ id: "a", body: "first", at: 1 })),
      refusal(store.put({ id: "b", body: "queued", at: 1 })),
    ]);
  });
}

for (const { name, suspend, wake } of [CACHED, FROZEN]) {
  const resume = async (tab: Tab): Promise<void> => {
    await wake(tab);
    assert(
      await tab.run(() => globalThis.wasResumed),
      "the page was loaded again, or was never suspended",
    );
  };

  test(`the owner ${name}: the other tab takes over, and the first works again`, async () => {
    const origin = await serve();
    const owner = await tabIn(origin);
    const other = await tabIn(origin);
    await owner.run(() => store.put({ id: "a", at: 1 }));
    await suspend(owner);
    await other.run(() => store.put({ id: "b", at: 2 }));
    await resume(owner);
    await owner.run(() => store.put({ id: "c", at: 3 }));
    assert.deepEqual(await ids(other), ["a", "b", "c"]);

    await suspend(other);
    assert.deepEqual(await ids(owner), ["a", "b", "c"]);
    await resume(other);
    await other.run(() => store.verify());
  });

  test(`the owner ${name} while its worker is busy, and the other tab takes over`, async () => {
    const origin = await serve();
    const owner = await tabIn(origin);
    const other = await tabIn(origin);
    await owner.run(async () => {
      const body = Array.from({ length: 15_000 }, (_, word) => `w${word}`).join(" ");
      await store.put({ id: "a", body, at: 1 });
      globalThis.outcome = refusal(store.compact().then(() => store.put({ id: "a", body, at: 1 })));
      await new Promise((resolve) => setTimeout(resolve, 20));
    });
    await suspend(owner);
    assert.deepEqual(await ids(other), ["a"]);
    await resume(owner);
    assert.equal(await owner.run(() => outcome), "none");
    await other.run(() => store.verify());
  });

  test(`a tab that is next in line ${name}, and a third takes over`, async () => {
    const origin = await serve();
    const owner = await tabIn(origin);
    const next = await tabIn(origin);
    const third = await tabIn(origin);
    await suspend(next);
    await owner.run(() => store.close());
    await third.run(() => store.put({ id: "a", at: 1 }));
    await resume(next);
    assert.deepEqual(await ids(next), ["a"]);
  });

  test(`a tab ${name} in a transaction, which ends and leaves another's alone`, async () => {
    const origin = await serve();
    const leaver = await tabIn(origin);
    const other = await tabIn(origin);
    await leaver.run(async () => {
      await new Promise((begun) => {
        globalThis.outcome = refusal(
          store.transaction(async (tx) => {
            await tx.put({ id: "kept", at: 1 });
            await tx.checkpoint("after kept");
            await tx.put({ id: "dropped", at: 2 }).then(begun);
            await new Promise((resumed) => {
              document.addEventListener("resume", resumed);
            });
            await tx.put({ id: "late", at: 3 });
          }),
        );
      });
    });
    await suspend(leaver);
    await other.run(async () => {
      await new Promise((begun) => {
        globalThis.outcome = refusal(
          store.resume(async (tx) => {
            await tx.put({ id: "other", at: 4 }).then(begun);
            await new Promise((resolve) => (globalThis.proceed = resolve));
          }),
        );
      });
    });
    await resume(leaver);
    assert.equal(await leaver.run(() => outcome), "interrupted");
    await other.run(() => {
      proceed();
    });
    assert.equal(await other.run(() => outcome), "none");
    assert.deepEqual(await ids(leaver), ["kept", "other"]);
  });

  test(`the only tab ${name} during a put, which ends when it is back`, async () => {
    const tab = await tabIn(await serve());
    await tab.run(startUnansweredPut);
    await suspend(tab);
    await resume(tab);
    assert.deepEqual(await tab.run(() => outcome), ["none", "none"]);
    assert.deepEqual(await ids(tab), ["a", "b"]);
  });

  test(`a tab ${name} during a put, which is not repeated over a later write`, async () => {
    const origin = await serve();
    const leaver = await tabIn(origin);
    const other = await tabIn(origin);
    await leaver.run(startUnansweredPut);
    await suspend(leaver);
    await other.run(() => store.put({ id: "a", body: "second", at: 1 }));
    await resume(leaver);
    assert.deepEqual(await leaver.run(() => outcome), ["interrupted", "none"]);
    assert.equal((await leaver.run(() => store.get("a")))?.body, "second");
  });

  test(`a tab ${name}, and on its return does not join another store of that name`, async () => {
    const origin = await serve();
    const leaver = await tabIn(origin);
    const other = await tabIn(origin);
    await suspend(leaver);
    await other.run(() => store.close().then(() => siltstone.destroy("mail")));
    await other.run(openStore);
    await resume(leaver);
    assert.equal(await leaver.run(() => refusal(store.put({ id: "a", at: 1 }))), "replaced");
    assert.deepEqual(await ids(other), []);
  });

  test(`a tab ${name}, and keeps its new key and its store in memory`, async () => {
    const tab = await tabIn(await serve());
    await tab.run(async () => {
      const key = new Uint8Array(32).fill(8);
      await store.rekey({ key });
      key.fill(0);
      const memory = await siltstone.open({ schema: { attributes: { body: "text" } } });
      await memory.put({ id: "m" });
      globalThis.outcome = new Promise((resumed) => {
        document.addEventListener("resume", resumed);
      }).then(() => Promise.all([memory.count(), store.count()]));
    });
    await suspend(tab);
    await resume(tab);
    assert.deepEqual(await tab.run(() => outcome), [1, 0]);
  });
}
