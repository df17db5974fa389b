// Opens stores in memory, or once `engine.isNative` is set, each in a folder of its own.

import * as siltstone from "siltstone";

import { scratchFolder } from "./fixtures.ts";

export const engine = { isNative: false };

function placed(options: siltstone.OpenOptions): siltstone.OpenOptions {
  const hasFolder = engine.isNative && typeof options === "object";
  return hasFolder ? Object.assign({ path: scratchFolder() }, options) : options;
}

export function open(options: siltstone.OpenOptions): Promise<siltstone.Store> {
  return siltstone.open(placed(options));
}

export function importStore(
  files: Iterable<File>,
  options: siltstone.OpenOptions = {},
): Promise<siltstone.Store> {
  return siltstone.importStore(files, placed(options));
}
