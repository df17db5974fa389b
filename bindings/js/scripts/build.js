// Compiles the WebAssembly engine into dist/. With SILTSTONE_QUICK set, it is not optimised.

import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { gzipSync } from "node:zlib";

import { cargo, isQuick, root, web } from "./cargo.js";

const TARGET = "wasm32-unknown-unknown";
const targetDir = resolve(root, process.env.CARGO_TARGET_DIR ?? "target/cross");
const profile = isQuick ? "wasm-quick" : "wasm";

/** @type {(folder: string) => string[]} */
const locked = (folder) =>
  readFileSync(join(folder, "Cargo.lock"), "utf8").match(/^checksum = .*$/gm) ?? [];

// Another version of a stemmer or of Unicode would split words otherwise than the native library.
const library = locked(root);
if (!locked(join(web, "extra")).every((crate) => library.includes(crate))) {
  throw new Error(
    "bindings/js/extra/Cargo.lock is behind: copy the root's over it, and run `cargo tree`",
  );
}

/** @type {(name: string, cwd: string, folder: string, options: string) => Promise<string>} */
const compile = async (name, cwd, folder, options) => {
  const command = `rustc --lib --locked --profile ${profile} --target ${TARGET} ${options}`;
  await cargo(TARGET, command.split(" "), cwd, {
    CARGO_TARGET_DIR: folder,
    CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS: "-C target-feature=+simd128",
  });
  return join(folder, TARGET, profile, name);
};

// By itself, opt-level "z" inlines next to nothing, which costs much speed to save few bytes.
const inlining = "-- -Cllvm-args=-inline-threshold=40";
// In folders of their own the two compile at once, which matters as each keeps one core busy.
const modules = await Promise.all([
  compile(
    "siltstone.wasm",
    root,
    targetDir,
    `--crate-type cdylib --no-default-features --features wasm ${inlining}`,
  ),
  compile(
    "siltstone_extra.wasm",
    join(web, "extra"),
    join(targetDir, "extra"),
    "--crate-type cdylib",
  ),
]);

rmSync(join(web, "dist"), { recursive: true, force: true });
mkdirSync(join(web, "dist"));
copyFileSync(join(root, "LICENSE"), join(web, "LICENSE"));
copyFileSync(join(root, "src/analysis/han/LICENSE"), join(web, "dist", "LICENSE-Unicode"));
for (const path of modules) {
  const [name, bytes] = [basename(path).replace("_", "-"), readFileSync(path)];
  writeFileSync(join(web, "dist", name), bytes);
  console.log(`${name}: ${bytes.length} bytes, ${gzipSync(bytes, { level: 9 }).length} gzipped`);
}
