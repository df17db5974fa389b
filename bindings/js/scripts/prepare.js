// Builds the package when npm installs it from a git URL, for which it makes a clone in its cache.
// npm runs this after `npm ci` too, where it must do nothing. It is the script `postprepare`, since npm
// warns those who install the tarball of one called `prepare`.

import { execSync } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { join, sep } from "node:path";

import { web } from "./cargo.js";

const cache = process.env.npm_config_cache;
const isClone =
  cache !== undefined &&
  existsSync(cache) &&
  realpathSync(web).startsWith(realpathSync(cache) + sep);
if (isClone && !existsSync(join(web, "dist"))) {
  execSync("npm run build", { cwd: web, stdio: "inherit" });
}
