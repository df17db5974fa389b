// The entry point in Node, where stores live in memory and the engine runs on the calling thread.

import { readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";

import { Engine } from "./engine.js";
import { failure } from "./errors.js";
import { memoryFiles } from "./files.js";
import type { Link } from "./link.js";
import { toImport, toOpening } from "./options.js";
import { type Opening, Owner } from "./owner.js";
import { Store } from "./store.js";
import type { OpenOptions } from "./types.js";

export * from "./common.js";

/** The compiled modules, by their paths. */
const modules = new Map<string, WebAssembly.Module>();

function toPath(location: string | URL): string {
  const text = String(location);
  return text.startsWith("file:") ? fileURLToPath(text) : text;
}

async function loadEngine(location?: string | URL): Promise<WebAssembly.Module> {
  try {
    const path = toPath(location ?? new URL("./siltstone.wasm", import.meta.url));
    const module = modules.get(path) ?? (await WebAssembly.compile(await readFile(path)));
    modules.set(path, module);
    return module;
  } catch (error) {
    throw failure("io", `siltstone.wasm did not load: ${String(error)}`);
  }
}

function loadExtra(location?: string | URL): WebAssembly.Module {
  const path = toPath(location ?? new URL("./siltstone-extra.wasm", import.meta.url));
  const module = modules.get(path) ?? new WebAssembly.Module(readFileSync(path));
  modules.set(path, module);
  return module;
}

function noNames(name: string): Error {
  return failure("unsupported", `in Node a store lives in memory: leave out the name "${name}"`);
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

export async function open(options: OpenOptions): Promise<Store> {
  return start(toOpening(options));
}

export async function importStore(
  files: Iterable<File>,
  options: OpenOptions = {},
): Promise<Store> {
  return start(toImport(files, options));
}

export function destroy(name: string): Promise<void> {
  return Promise.reject(noNames(name));
}
