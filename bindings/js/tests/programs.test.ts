// The step of `npm test` that builds the native programs, with a stand-in for cargo.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { test } from "node:test";

import { scratchFolder, web } from "./support.ts";

/** Runs the step, and returns the arguments that cargo was given. */
function pretest(programs: string | undefined): string {
  const folder = scratchFolder();
  writeFileSync(join(folder, "cargo"), '#!/bin/sh\necho "$@"\n', { mode: 0o755 });
  const path = [folder, process.env.PATH].join(delimiter);
  return execFileSync("npm", ["run", "--silent", "pretest"], {
    cwd: web,
    env: { ...process.env, PATH: path, SILTSTONE_PROGRAMS: programs },
    encoding: "utf8",
  });
}

const skip = process.platform === "win32" && "the stand-in is a shell script";

test("the programs are built before any test's clock starts, unless given", { skip }, () => {
  assert.match(pretest(undefined), /^build --locked --bins/);
  assert.equal(pretest(scratchFolder()), "");
});
