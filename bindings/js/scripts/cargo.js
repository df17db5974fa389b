// What the builds of the WebAssembly modules and of the addon share.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** The npm package's folder. */
export const web = fileURLToPath(new URL("..", import.meta.url));
export const root = join(web, "..", "..");
export const isQuick = process.env.SILTSTONE_QUICK !== undefined;

/** @type {(...args: string[]) => string} */
export const rustc = (...args) =>
  execFileSync("rustc", args, { cwd: root, encoding: "utf8" }).trim();

/**
 * Runs cargo. Where rustup has added the target, plain cargo does it, on any system.
 * @type {(target: string, args: string[], cwd: string, env: NodeJS.ProcessEnv) => Promise<void>}
 */
export const cargo = async (target, args, cwd, env) => {
  const hasTarget = existsSync(rustc("--print", "target-libdir", "--target", target));
  const launcher = hasTarget ? [] : [join(root, ".ci", "cross-toolchain")];
  const [program = "", ...rest] = [...launcher, "cargo", ...args];
  const child = spawn(program, rest, { cwd, env: { ...process.env, ...env }, stdio: "inherit" });
  await once(child, "exit");
  if (child.exitCode !== 0) throw new Error(`the build for ${target} failed`);
};
