// Finding and loading the Node-API addon. native/src/lib.rs is the other side.

import { existsSync, readFileSync } from "node:fs";
import { dirname, join, toNamespacedPath } from "node:path";
import { fileURLToPath } from "node:url";

import { failure } from "./errors.js";
import { toPath } from "./paths.js";
import type { Bytes } from "./wire.js";

export interface Cancel {
  cancel(): void;
}

/** One store. Both methods take an encoded request and give an encoded reply, even for a failure. */
export interface Connection {
  call(request: Bytes, cancel?: Cancel): Promise<Bytes>;
  callSync(request: Bytes): Bytes;
}

export interface Addon {
  Cancel: new () => Cancel;
  Connection: new () => Connection;
}

const BUILD = "`npm run build:native` in bindings/js of Siltstone's repository builds one";

/** By path. The package's own is under `undefined`. */
const loaded = new Map<string | undefined, Addon>();

function usesMusl(): boolean {
  try {
    return readFileSync("/proc/self/maps", "latin1").includes("/ld-musl-");
  } catch {
    return false;
  }
}

/** The name of this system's folder under prebuilds/. */
function system(): string {
  const libc = process.platform === "linux" && usesMusl() ? "-musl" : "";
  return `${process.platform}-${process.arch}${libc}`;
}

function prebuiltPath(): string {
  const name = system();
  // A bundler that writes CommonJS leaves `import.meta` empty.
  const script = (import.meta.url as string | undefined) ?? "";
  if (script.startsWith("file:")) {
    const path = join(dirname(fileURLToPath(script)), "..", "prebuilds", name, "siltstone.node");
    if (existsSync(path)) return path;
  }
  throw failure(
    "unsupported",
    `there is no prebuilt addon for ${name}: ${BUILD}. In a bundled app, give the path of ` +
      `siltstone/prebuilds/${name}/siltstone.node as \`urls.addon\``,
  );
}

export function loadAddon(location: string | URL | undefined): Addon {
  const given = location === undefined ? undefined : toPath(location, "urls.addon");
  let addon = loaded.get(given);
  if (addon) return addon;
  const path = given ?? prebuiltPath();
  const module = { exports: {} as Partial<Addon> };
  try {
    // Unlike `require`, this is left alone by bundlers. Electron extends it to asar archives.
    process.dlopen(module, toNamespacedPath(path));
  } catch (error) {
    throw failure("unsupported", `the addon did not load (${String(error)}): ${BUILD}`);
  }
  if (!module.exports.Connection) throw failure("unsupported", `${path} is not Siltstone's addon`);
  addon = module.exports as Addon;
  loaded.set(given, addon);
  return addon;
}
