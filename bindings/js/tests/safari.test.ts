// Chromium, made to name its storage errors as Safari does.

import assert from "node:assert/strict";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";

import type { Page } from "playwright-core";

import { launch, openIn, openTab, schema, scratchFolder, serve, web } from "./support.ts";

const context = await launch();
after(() => context.close());

/** Opens a tab in a new origin, where `patch` runs first in the page and in every worker. */
async function patchedTab(patch: string): Promise<Page> {
  const folder = scratchFolder();
  cpSync(join(web, "dist"), folder, { recursive: true });
  for (const script of [join(folder, "index.js"), join(folder, "worker.js")]) {
    writeFileSync(script, `{ ${patch} }\n${readFileSync(script, "utf8")}`);
  }
  return openTab(context, await serve(folder));
}

/** A patch that makes the first calls of a method fail. */
function failing(type: string, method: string, error: string, times: number): string {
  return `
    const prototype = globalThis.${type}.prototype;
    const original = prototype.${method};
    let failures = ${times};
    prototype.${method} = function (...args) {
      if (failures-- > 0) return Promise.reject(new DOMException("refused", "${error}"));
      return original.apply(this, args);
    };`;
}

const options = { name: "mail", schema };

test("a file that is still busy is waited for", async () => {
  const page = await patchedTab(
    failing("FileSystemFileHandle", "createSyncAccessHandle", "InvalidStateError", 10),
  );
  assert.equal(await openIn(page, options), "none");
});

test("a file that stays busy is locked", async () => {
  const page = await patchedTab(
    failing("FileSystemFileHandle", "createSyncAccessHandle", "InvalidStateError", Infinity),
  );
  assert.equal(await openIn(page, options), "locked");
});

test("destroy waits for a busy file", async () => {
  const page = await patchedTab(
    failing("FileSystemDirectoryHandle", "removeEntry", "InvalidStateError", 3),
  );
  assert.equal(await openIn(page, options), "none");
  await page.evaluate(() => store.close().then(() => siltstone.destroy("mail")));
  assert.equal(await openIn(page, { name: "mail" }), "notFound");
});

test("in private browsing a named store is unsupported, and one in memory works", async () => {
  const page = await patchedTab(
    failing("StorageManager", "getDirectory", "UnknownError", Infinity),
  );
  assert.equal(await openIn(page, options), "unsupported");
  assert.equal(await page.evaluate(() => refusal(siltstone.destroy("mail"))), "unsupported");
  assert.equal(await openIn(page, { schema }), "none");
});

test("an unknown error from a file is a failure of storage", async () => {
  const page = await patchedTab(
    failing("FileSystemFileHandle", "createSyncAccessHandle", "UnknownError", 1),
  );
  assert.equal(await openIn(page, options), "io");
});

test("a browser with no sync access handles is unsupported", async () => {
  const page = await patchedTab("delete FileSystemFileHandle.prototype.createSyncAccessHandle;");
  assert.equal(await openIn(page, options), "unsupported");
});
