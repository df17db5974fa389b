// Time limits and memory budgets of searches, in Chromium.

import assert from "node:assert/strict";
import { after, test } from "node:test";

import type { Page } from "playwright-core";

import { launch, openIn, openTab, promptly, schema, serve } from "./support.ts";

const context = await launch();
after(() => context.close());

async function tabIn(origin: string): Promise<Page> {
  const page = await openTab(context, origin);
  assert.equal(await openIn(page, { name: "mail", schema }), "none");
  return page;
}

test("timeoutMs ends the wait for an owner that does not answer", async () => {
  const origin = await serve();
  const owner = await tabIn(origin);
  const other = await tabIn(origin);
  const [worker] = owner.workers();
  assert(worker);
  await worker.evaluate(() => {
    BroadcastChannel.prototype.postMessage = () => undefined;
  });
  const codes = other.evaluate(() =>
    Promise.all([
      refusal(store.search("", { timeoutMs: 50 })),
      refusal(store.count("", { timeoutMs: 50 })),
    ]),
  );
  assert.deepEqual(await promptly(codes), ["timedOut", "timedOut"]);
  await owner.close();
  // A timer takes a delay this long for none at all.
  assert.equal(await other.evaluate(() => store.count("", { timeoutMs: 2 ** 31 })), 0);
});
