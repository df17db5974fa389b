// Between a store in a folder and File objects. Both ways go through a backup in a scratch folder,
// so that the engine picks the files, checks them and makes them durable.

import { mkdtemp, readFile, readdir, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";

import { SiltstoneError, failure } from "./errors.js";
import { call } from "./link.js";
import type { NativeLink } from "./native-link.js";

/** The form of the names of a store's files. It leaves no room for a path. */
const STORE_FILE = /^[0-9a-f]{20,32}\.[a-z]+$/;

async function withScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  try {
    const folder = await mkdtemp(join(tmpdir(), "siltstone-transfer-"));
    try {
      return await work(folder);
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  } catch (error) {
    if (error instanceof SiltstoneError) throw error;
    const isFull = (error as NodeJS.ErrnoException).code === "ENOSPC";
    throw failure(isFull ? "outOfResources" : "io", String(error));
  }
}

export async function exportFiles(link: NativeLink): Promise<File[]> {
  // A log that was cut short in copying passes for one that a crash ended, but a segment does not.
  // A handle that has only read must not take the lock for this, and a full disk must not stop it.
  if (link.hasWritten) await call(link, "flush", {}, true).catch(() => undefined);
  return withScratchFolder(async (folder) => {
    await call(link, "backup", { path: folder });
    const files = [];
    for (const name of await readdir(folder)) {
      if (STORE_FILE.test(name)) files.push(new File([await readFile(join(folder, name))], name));
    }
    return files;
  });
}

export function importFiles(link: NativeLink, files: File[], path: string): Promise<void> {
  return withScratchFolder(async (source) => {
    const names = new Set<string>();
    for (const file of files.filter(({ name }) => STORE_FILE.test(name))) {
      if (names.has(file.name)) {
        const advice = "import the files of one store only";
        throw failure("invalidArgument", `two files are called ${file.name}: ${advice}`);
      }
      names.add(file.name);
      await writeFile(join(source, file.name), file.stream());
    }
    await call(link, "import", { source, path });
  });
}
