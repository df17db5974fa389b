// Scratch folders, waiting and some documents, for tests with or without a browser.

import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

import type * as Siltstone from "siltstone";

const scratch = mkdtempSync(join(tmpdir(), "siltstone-"));
process.on("exit", () => {
  rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
});

export function scratchFolder(): string {
  return mkdtempSync(join(scratch, "test-"));
}

export async function until(condition: () => boolean | Promise<boolean>): Promise<void> {
  // Only so that a failure ends the test.
  const deadline = Date.now() + 60_000;
  while (!(await condition())) {
    assert(Date.now() < deadline, `gave up waiting for ${String(condition)}`);
    await sleep(5);
  }
}

/** Far more than a takeover takes on a busy machine, and far less than a cached page is kept. */
const PROMPT_MS = 20_000;

/** Fails if `promise` hangs. */
export function promptly<T>(promise: Promise<T>): Promise<T> {
  const late = sleep(PROMPT_MS, undefined, { ref: false });
  return Promise.race([promise, late.then(() => assert.fail("the call hangs"))]);
}

export const schema = {
  attributes: { body: "text", folder: "tag", at: "integer" },
  shardBy: "at",
} satisfies Siltstone.Schema;

export function seeded(seed: number): () => number {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** Notes whose words are about as unevenly common as a language's. */
export function notes(count: number): { id: string; body: string; folder: string; at: number }[] {
  const random = seeded(count);
  const word = () => `w${Math.floor(3000 ** random())}`;
  return Array.from({ length: count }, (_, at) => ({
    id: `n${at}`,
    body: Array.from({ length: 3 + 60 * random() }, word).join(" "),
    folder: `f${at % 3}`,
    at,
  }));
}
