// A transaction's requests, against a stand-in for the engine.

import assert from "node:assert/strict";
import { test } from "node:test";

import type { Request } from "../src/owner.ts";
import { Steps } from "../src/steps.ts";
import { encode } from "../src/wire.ts";

test("a transaction whose first step fails is dropped, or it would keep the turn", async () => {
  const sent: string[] = [];
  const send = ({ bytes }: Request) => {
    sent.push(new TextDecoder().decode(bytes));
    return Promise.resolve(encode({ error: { code: "timedOut", message: "cancelled" } }));
  };
  await assert.rejects(Steps.begin({ send }, "new"), { code: "timedOut" });
  assert.deepEqual(
    sent.map((request) => request.includes("drop")),
    [false, true],
  );
});
