// The entry point in Node. A store with a path is native. Any other lives in memory, where the
// WebAssembly engine runs on the calling thread. index.ts declares and documents these functions.

import { readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { isAbsolute } from "node:path";

import { loadAddon } from "./addon.js";
import { Engine } from "./engine.js";
import { failure } from "./errors.js";
import { memoryFiles } from "./files.js";
import { type Link, call } from "./link.js";
import { NativeLink } from "./native-link.js";
import { NativeStore } from "./native-store.js";
import { importFiles } from "./native-transfer.js";
import {
  SECRETS,
  hasPath,
  refuseLoneSecret,
  withInherited,
  toFiles,
  toImport,
  toOpening,
} from "./options.js";
import { type Opening, Owner } from "./owner.js";
import { toPath } from "./paths.js";
import { Store } from "./store.js";
import type { NativeOptions, OpenOptions } from "./types.js";

export * from "./common.js";

/** The compiled modules, by their paths. */
const modules = new Map<string, WebAssembly.Module>();

async function loadEngine(location?: string | URL): Promise<WebAssembly.Module> {
  try {
    const path = toPath(location ?? new URL("./siltstone.wasm", import.meta.url), "urls.wasm");
    const module = modules.get(path) ?? (await WebAssembly.compile(await readFile(path)));
    modules.set(path, module);
    return module;
  } catch (error) {
    throw failure("io", `siltstone.wasm did not load: ${String(error)}`);
  }
}

function loadExtra(location?: string | URL): WebAssembly.Module {
  const path = toPath(
    location ?? new URL("./siltstone-extra.wasm", import.meta.url),
    "urls.extraWasm",
  );
  const module = modules.get(path) ?? new WebAssembly.Module(readFileSync(path));
  modules.set(path, module);
  return module;
}

function noNames(name: string): Error {
  const advice = `give { path } instead of the name "${name}"`;
  return failure("unsupported", `in Node a store lives in a folder or in memory: ${advice}`);
}

async function start(opening: Opening): Promise<Store> {
  if (opening.name !== undefined) throw noNames(opening.name);
  const { wasm, extraWasm } = opening.urls;
  const engine = await Engine.start(await loadEngine(wasm), () => loadExtra(extraWasm));
  const owner = await Owner.open(engine, memoryFiles(), opening);
  const link: Link = {
    send: (request) => Promise.resolve(request).then(owner.serve.bind(owner)),
    inTurn: (work) => work(link),
    close: () => Promise.resolve().then(owner.close.bind(owner)),
  };
  return new Store(link);
}

/** Checks the options of a store in a folder, and makes the link that is to open it. */
function connect(given: NativeOptions): {
  link: NativeLink;
  options: { path: string };
} {
  // A URL cannot be encoded, so the path is made a string first.
  const path = toPath(given.path);
  const { name, urls, options } = toOpening({ ...withInherited(given, SECRETS), path });
  if (name !== undefined) throw failure("invalidArgument", "give a `path` or a `name`, not both");
  const located = { ...options, path };
  return { link: new NativeLink(loadAddon(urls.addon)), options: located };
}

async function startNative(given: NativeOptions, source?: File[]): Promise<NativeStore> {
  const { link, options } = connect(given);
  if (source) await importFiles(link, source, options.path);
  await call(link, "open", { options });
  return new NativeStore(link);
}

export async function open(options: OpenOptions, extra?: unknown): Promise<Store> {
  refuseLoneSecret(extra);
  return hasPath(options) ? startNative(options) : start(toOpening(options));
}

export function openSync(given: NativeOptions, extra?: unknown): NativeStore {
  refuseLoneSecret(extra);
  if (!hasPath(given)) throw failure("invalidArgument", "openSync needs options with a `path`");
  const { link, options } = connect(given);
  link.callSync("open", { options });
  return new NativeStore(link);
}

export async function importStore(
  files: Iterable<File>,
  options: OpenOptions = {},
): Promise<Store> {
  return hasPath(options) ? startNative(options, toFiles(files)) : start(toImport(files, options));
}

export async function destroy(store: string | URL | NativeOptions): Promise<void> {
  // A name from code that also runs in a browser must not pass for a folder in the working directory.
  if (typeof store === "string" && !isAbsolute(store) && !store.startsWith("file:")) {
    throw noNames(store);
  }
  const { link, options } = connect(hasPath(store) ? store : { path: store });
  await call(link, "destroy", { path: options.path });
}
