// After tsc: bundles the browser's worker, and makes the CommonJS form of Node's entry point.

import { copyFileSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import { build } from "esbuild";

import { web } from "./cargo.js";

const dist = join(web, "dist");
const common = { absWorkingDir: web, bundle: true, target: "es2022" };

await build({
  ...common,
  entryPoints: ["src/worker.ts"],
  format: "esm",
  outfile: "dist/worker.js",
});

// Jest's sandbox has no global `crypto`.
const prelude = `"use strict";
const crypto = require("node:crypto").webcrypto;
const scriptUrl = require("node:url").pathToFileURL(__filename).href;`;

await build({
  ...common,
  entryPoints: ["src/node.ts"],
  format: "cjs",
  platform: "node",
  banner: { js: prelude },
  define: { "import.meta.url": "scriptUrl" },
  outfile: "dist/node.cjs",
});

// TypeScript lets CommonJS code use only declarations that are in a CommonJS package.
mkdirSync(join(dist, "commonjs"), { recursive: true });
writeFileSync(join(dist, "commonjs", "package.json"), '{ "type": "commonjs" }\n');
for (const name of readdirSync(dist).filter((name) => name.endsWith(".d.ts"))) {
  copyFileSync(join(dist, name), join(dist, "commonjs", name));
}
