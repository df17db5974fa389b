// Compiles the addon into prebuilds/, for the Rust targets that are given or else for this machine.
// With SILTSTONE_QUICK set, it is not optimised.

import { copyFileSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";

import { cargo, isQuick, root, rustc, web } from "./cargo.js";

/** @type {Record<string, string>} */
const ARCHITECTURES = { x86_64: "x64", aarch64: "arm64", i686: "ia32", armv7: "arm" };

const SYSTEMS = [
  { mark: "-linux-gnu", platform: "linux", libc: "", library: "libsiltstone_node.so" },
  { mark: "-linux-musl", platform: "linux", libc: "-musl", library: "libsiltstone_node.so" },
  { mark: "-freebsd", platform: "freebsd", libc: "", library: "libsiltstone_node.so" },
  { mark: "-darwin", platform: "darwin", libc: "", library: "libsiltstone_node.dylib" },
  { mark: "-windows", platform: "win32", libc: "", library: "siltstone_node.dll" },
];

/**
 * With MinGW, napi-rs insists on a libnode.dll to link against. The addon needs none, since it looks
 * Node-API up in whichever program loads it, so an empty archive stands in. Returns its folder.
 * @type {(targetDir: string) => string}
 */
const emptyLibnode = (targetDir) => {
  const folder = join(targetDir, "libnode");
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "libnode.dll"), "!<arch>\n");
  return folder;
};

const host = rustc("--print", "host-tuple");
const targets = process.argv.length > 2 ? process.argv.slice(2) : [host];

for (const target of targets) {
  const arch = ARCHITECTURES[target.split("-")[0] ?? ""];
  const system = SYSTEMS.find(({ mark }) => target.includes(mark));
  if (!arch || !system) {
    throw new Error(`${target} is not a Rust target that Node runs on, such as ${host}`);
  }
  // Without --target, the build shares what the workspace has compiled already.
  const isHost = target === host;
  const targetDir = resolve(
    root,
    process.env.CARGO_TARGET_DIR ?? (isHost ? "target" : "target/cross"),
  );
  const args = ["build", "--locked", "--package", "siltstone-node"];
  if (!isHost) args.push("--target", target);
  if (!isQuick) args.push("--release");
  await cargo(target, args, root, {
    CARGO_TARGET_DIR: targetDir,
    CARGO_PROFILE_DEV_OPT_LEVEL: "0",
    CARGO_PROFILE_RELEASE_STRIP: "symbols",
    ...(target.endsWith("-windows-gnu") && { LIBNODE_PATH: emptyLibnode(targetDir) }),
    // A musl target links statically by default, which a library that Node loads cannot.
    ...(system.libc && {
      RUSTFLAGS: `${process.env.RUSTFLAGS ?? ""} -C target-feature=-crt-static`,
    }),
  });

  const folder = join(web, "prebuilds", `${system.platform}-${arch}${system.libc}`);
  const built = join(
    targetDir,
    isHost ? "" : target,
    isQuick ? "debug" : "release",
    system.library,
  );
  // Writing over a library that a process has loaded would crash that process.
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  copyFileSync(built, join(folder, "siltstone.node"));
  console.log(join(folder, "siltstone.node"));
}
