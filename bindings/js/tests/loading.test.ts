// The ways in which an app in Node or Electron loads the package, and the manual's examples.

import assert from "node:assert/strict";
import { cpSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { build } from "esbuild";
import * as siltstone from "siltstone";
import ts from "typescript";

import * as inBrowser from "../src/index.ts";
import { node } from "./native/support.ts";
import { freshApp, scratchFolder, web } from "./support.ts";

const app = freshApp();
const prebuilds = join(app, "node_modules", "siltstone", "prebuilds");
const system = readdirSync(prebuilds).find((name) =>
  name.startsWith(`${process.platform}-${process.arch}`),
);

function write(name: string, text: string): string {
  writeFileSync(join(app, name), text);
  return join(app, name);
}

/** It takes a store's path and perhaps the addon's, and prints a count or an error. */
const USE = `const [path, addon] = process.argv.slice(2);
  open({ path, schema: { attributes: { body: "text" } }, urls: { addon } })
    .then(async (store) => (await store.put({ id: "a", body: "plums" }), store.count("plum")))
    .then(console.log, (error) => console.log(error.code, error.message));`;

test("require gives the same exports, and both engines", async () => {
  const main = write("main.cjs", `const { open } = require("siltstone"); ${USE}`);
  assert.equal(await node(main, scratchFolder()), "1");
  assert.equal(await node("--no-experimental-require-module", main, scratchFolder()), "1");
  const inMemory = `const siltstone = require("siltstone");
    siltstone.open({ schema: { attributes: { body: "text" } } })
      .then(() => console.log(Object.keys(siltstone).sort().join()));`;
  assert.equal(await node(write("memory.cjs", inMemory)), Object.keys(siltstone).join());
  assert.deepEqual(Object.keys(inBrowser), Object.keys(siltstone));
});

test("where require can load a module, it gives the same classes as import", async () => {
  const both = `import("siltstone").then(({ IdSet }) =>
    console.log(!process.features.require_module || IdSet === require("siltstone").IdSet));`;
  assert.equal(await node(write("both.cjs", both)), "true");
});

test("a bundled app is told how to name the addon, and works once it does", async () => {
  const addon = join(scratchFolder(), "moved.node");
  cpSync(join(prebuilds, system ?? "", "siltstone.node"), addon);
  const forms = [
    { name: "required.cjs", head: 'const { open } = require("siltstone");', format: "cjs" },
    { name: "imported.cjs", head: 'import { open } from "siltstone";', format: "cjs" },
    { name: "imported.mjs", head: 'import { open } from "siltstone";', format: "esm" },
  ] as const;
  for (const { name, head, format } of forms) {
    const outfile = join(scratchFolder(), name);
    const stdin = { contents: head + USE, resolveDir: app };
    await build({ stdin, outfile, format, bundle: true, platform: "node", logLevel: "error" });
    const advice = /^unsupported .*npm run build:native.*urls\.addon/;
    assert.match(await node(outfile, scratchFolder()), advice);
    assert.match(await node(outfile, scratchFolder(), outfile), /^unsupported .*did not load/);
    assert.equal(await node(outfile, scratchFolder(), addon), "1");
  }
});

test("a browser's bundle has nothing of Node, and refuses a path", async () => {
  const stdin = { contents: 'export * from "siltstone";', resolveDir: app };
  const { outputFiles } = await build({ stdin, bundle: true, format: "esm", write: false });
  assert.doesNotMatch(outputFiles[0]?.text ?? "node:", /node:|dlopen/);
  const refusal = { code: "unsupported", message: /Node or Electron/ };
  await assert.rejects(inBrowser.open({ path: "mail" }), refusal);
  await assert.rejects(inBrowser.importStore([], { path: "mail" }), refusal);
  await assert.rejects(inBrowser.destroy({ path: "mail" }), refusal);
  assert.throws(() => inBrowser.openSync({ path: "mail" }), refusal);
});

test("the types serve both kinds of module, without Node's own", () => {
  const source = `import { open } from "siltstone";
    export const count: Promise<number> = open({ path: "mail" }).then((it) => it.countSync());
    // @ts-expect-error Only a store in a folder has blocking calls.
    void open({ name: "mail" }).then((it) => it.countSync());`;
  const program = ts.createProgram([write("typed.cts", source), write("typed.mts", source)], {
    module: ts.ModuleKind.Node16,
    strict: true,
    types: [],
    skipDefaultLibCheck: true,
  });
  assert.deepEqual(
    ts.getPreEmitDiagnostics(program).map((found) => found.messageText),
    [],
  );
});

test("the examples in the manual and the README run", async () => {
  const examples = (file: string) =>
    [...readFileSync(join(web, file), "utf8").matchAll(/```js\n(.*?)```/gs)].map((it) => it[1]);
  const run = (name: string, code: string) =>
    node(write(name, `process.chdir(${JSON.stringify(scratchFolder())});\n${code}`));
  assert.match(await run("manual.js", examples("../../docs/node.md").join("\n")), /^m1\b/);
  assert.equal(await run("readme.js", examples("README.md").join("\n")), "m1");
  assert.equal(await run("front.js", examples("../../README.md").join("\n")), "m1");
});

test("without a prebuilt addon, the error names the command that builds one", async () => {
  rmSync(prebuilds, { recursive: true });
  const main = write("bare.js", `import { open } from "siltstone"; ${USE}`);
  const expected = `^unsupported .* for ${system ?? ""}: \`npm run build:native\``;
  assert.match(await node(main, scratchFolder()), new RegExp(expected));
});
