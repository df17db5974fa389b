// What the tests of the native engine share. They also run on the installed package.

import { execFile } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

import * as siltstone from "siltstone";
import type { NativeOptions, NativeStore } from "siltstone";

import { schema, scratchFolder } from "../fixtures.ts";

export * from "../fixtures.ts";

/** A folder from which "siltstone" resolves. */
export const here = fileURLToPath(new URL(".", import.meta.url));
export const key = new Uint8Array(32).fill(7);
export const note = (id: string, body = "plum") => ({ id, body, at: 1 });

export const freshPath = () => join(scratchFolder(), "store");

const opened: NativeStore[] = [];

// Windows cannot remove the scratch folders while their files are mapped.
process.prependListener("exit", () => {
  for (const store of opened) store.closeSync();
});

/** Opens a store that is closed at exit. */
export async function open(options: NativeOptions): Promise<NativeStore> {
  const store = await siltstone.open(options);
  opened.push(store);
  return store;
}

export async function fresh(
  options: Partial<NativeOptions> = {},
): Promise<{ store: NativeStore; path: string }> {
  const path = freshPath();
  return { store: await open({ path, schema, key, ...options }), path };
}

/** Runs Node to its end and returns what it printed. It rejects on a crash or a hang. */
export async function node(...args: string[]): Promise<string> {
  const run = promisify(execFile);
  return (await run(process.execPath, args, { cwd: here, timeout: 60_000 })).stdout.trim();
}
