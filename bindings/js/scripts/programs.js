// Builds the native programs that the tests compare with, unless SILTSTONE_PROGRAMS names a folder
// that has them. It runs before the tests, because a first build takes longer than a test may.

import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../../..", import.meta.url));

if (process.env.SILTSTONE_PROGRAMS === undefined) {
  execFileSync("cargo", ["build", "--locked", "--bins", "--target-dir", join(root, "target")], {
    cwd: root,
    stdio: "inherit",
  });
}
