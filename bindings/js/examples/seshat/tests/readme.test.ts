import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { MODULE, newFolder } from "./support.js";

test("the README's example runs beside an installed package, and ends though it stays open", () => {
  const app = newFolder();
  const installed = join(app, "node_modules");
  mkdirSync(installed);
  cpSync(MODULE, join(installed, "siltstone-seshat"), { recursive: true });
  symlinkSync(join(MODULE, "..", ".."), join(installed, "siltstone"), "junction");
  const example =
    /```js\n(.*?)```/s.exec(readFileSync(join(MODULE, "README.md"), "utf8"))?.[1] ?? "";
  // An idle database with a timer or a poll would keep the second program running.
  for (const program of [example, example.replace("await db.shutdown();", "")]) {
    const output = execFileSync(process.execPath, ["-e", program], { cwd: app, encoding: "utf8" });
    assert.equal(output, "$1\n");
  }
});
