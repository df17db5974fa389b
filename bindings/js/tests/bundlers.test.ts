// The tarball in apps that esbuild and webpack build. package.test.ts has Vite.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { after, test } from "node:test";
import { promisify } from "node:util";

import { build } from "esbuild";
import webpack from "webpack";

import { freshApp, launch, openIn, openTab, schema, serve } from "./support.ts";

const context = await launch();
after(() => context.close());
const root = freshApp();

/** Writes an app that needs the worker and both modules, and returns its entry and output folder. */
function writeApp(name: string, options: string, imports = ""): { entry: string; out: string } {
  const entry = join(root, `${name}.js`);
  const out = join(root, name);
  mkdirSync(out);
  writeFileSync(
    entry,
    `import { open } from "siltstone";
    ${imports}
    async function main() {
      const store = await open({ schema: { attributes: { body: "text" } }, ${options} });
      await store.put({ id: "m1", body: "Tomatoes?" });
      return "found " + (await store.search({ regex: "tom.*" })).hits[0].id;
    }
    main().catch(String).then(console.log);`,
  );
  return { entry, out };
}

/** Loads `main.js` in a page, and returns what it logs. */
async function outputInBrowser(out: string, type: "module" | "text/javascript"): Promise<string> {
  writeFileSync(
    join(out, "index.html"),
    `<!doctype html><script type="${type}" src="main.js"></script>`,
  );
  const page = await context.newPage();
  const logged = new Promise<string>((resolve, reject) => {
    page.on("pageerror", reject);
    page.on("console", (message) => {
      if (message.type() === "log") resolve(message.text());
    });
  });
  const [output] = await Promise.all([logged, page.goto(`${await serve(out)}/index.html`)]);
  await page.close();
  return output;
}

test("esbuild's module finds the three files when they are copied beside it", async () => {
  const { entry, out } = writeApp("copied", 'name: "app"');
  await build({ entryPoints: { main: entry }, outdir: out, bundle: true, format: "esm" });
  for (const name of ["worker.js", "siltstone.wasm", "siltstone-extra.wasm"]) {
    copyFileSync(createRequire(entry).resolve(`siltstone/${name}`), join(out, name));
  }
  assert.equal(await outputInBrowser(out, "module"), "found m1");
});

const IMPORT_MODULES = `
  import wasm from "siltstone/siltstone.wasm";
  import extraWasm from "siltstone/siltstone-extra.wasm";`;

for (const format of ["esm", "iife"] as const) {
  test(`esbuild's ${format} output works with the URLs that it is given`, async () => {
    const options = 'name: "app", urls: { worker: "scripts/search.js", wasm, extraWasm }';
    const { entry, out } = writeApp(format, options, IMPORT_MODULES);
    await build({
      absWorkingDir: root,
      entryPoints: { main: entry, "scripts/search": "siltstone/worker.js" },
      outdir: out,
      bundle: true,
      format,
      loader: { ".wasm": "file" },
      logLevel: "error",
    });
    const type = format === "esm" ? "module" : "text/javascript";
    assert.equal(await outputInBrowser(out, type), "found m1");
  });
}

test("esbuild's output for Node works with the paths that it is given", async () => {
  const { entry, out } = writeApp("node", "urls: { wasm, extraWasm }", IMPORT_MODULES);
  await build({
    entryPoints: [entry],
    outfile: join(out, "main.cjs"),
    bundle: true,
    platform: "node",
    loader: { ".wasm": "file" },
    logLevel: "error",
  });
  const output = execFileSync(process.execPath, ["main.cjs"], { cwd: out, encoding: "utf8" });
  assert.equal(output.trim(), "found m1");
});

for (const target of ["web", "electron-renderer"]) {
  test(`webpack's ${target} target needs no configuration`, async () => {
    const { entry, out } = writeApp(target, 'name: "app"');
    const compiler = webpack({
      mode: "production",
      context: root,
      target,
      entry,
      output: { path: out },
    });
    const stats = await promisify(compiler.run.bind(compiler))();
    assert.deepEqual(stats?.compilation.errors, []);
    assert.equal(await outputInBrowser(out, "text/javascript"), "found m1");
  });
}

test("a wrong URL is an error that does not spoil the next open", async () => {
  const page = await openTab(context, await serve());
  assert.equal(await openIn(page, { schema, urls: { wasm: "/missing.wasm" } }), "io");
  assert.equal(await openIn(page, { schema, urls: { worker: "/missing.js" } }), "internal");
  assert.equal(await openIn(page, { schema, urls: { wsam: "/a" } as never }), "invalidArgument");
  assert.equal(await openIn(page, { schema }), "none");
});
