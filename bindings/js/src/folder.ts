// A store's folder in the origin private file system. format-spec/browser.md describes it.

import { type SiltstoneError, failure, isNamed } from "./errors.js";
import { FILE_NAMES, type Handle } from "./files.js";

/** Starts the name of an empty file. The rest tells this folder from others of the same name. */
const MARKER_PREFIX = "instance-";

/** A worker that is being torn down can lose its Web Lock before its files are closed. */
const BUSY_WAIT_MS = 10_000;
const FIRST_PAUSE_MS = 2;
const LONGEST_PAUSE_MS = 100;

/** What the standard calls a file that is in use, and what Safari does. */
const BUSY_ERRORS = ["NoModificationAllowedError", "InvalidStateError"];

export function checkName(name: unknown): void {
  if (typeof name !== "string" || !/^[^/\\\p{C}]{1,200}$/u.test(name)) {
    throw failure("invalidArgument", "a store's name has 1 to 200 characters, and no slash");
  }
}

export function replaced(name: string): SiltstoneError {
  return failure("replaced", `the store "${name}" was removed while it was open: open it again`);
}

function folderName(name: string): string {
  return `${name}.silt`;
}

async function rootFolder(): Promise<FileSystemDirectoryHandle> {
  try {
    return await navigator.storage.getDirectory();
  } catch (error) {
    // This is Safari's refusal. From any other call, the same name means that storage failed.
    if (!isNamed(error, "UnknownError")) throw error;
    throw failure("unsupported", "the browser offers no file storage, as in private browsing");
  }
}

async function retryWhileBusy<T>(name: string, attempt: () => Promise<T>): Promise<T> {
  const deadline = performance.now() + BUSY_WAIT_MS;
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    try {
      return await attempt();
    } catch (error) {
      if (!BUSY_ERRORS.some((busy) => isNamed(error, busy))) throw error;
      if (performance.now() > deadline) {
        throw failure("locked", `the files of "${name}" are in use: ${String(error)}`);
      }
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }
}

async function findInstance(folder: FileSystemDirectoryHandle): Promise<string | undefined> {
  for await (const name of folder.keys()) {
    if (name.startsWith(MARKER_PREFIX)) return name.slice(MARKER_PREFIX.length);
  }
  return undefined;
}

async function createInstance(folder: FileSystemDirectoryHandle): Promise<string | undefined> {
  const instance = crypto.randomUUID();
  try {
    await folder.getFileHandle(MARKER_PREFIX + instance, { create: true });
    return instance;
  } catch (error) {
    // A store must open for searching even when the quota is full.
    if (isNamed(error, "QuotaExceededError")) return undefined;
    throw error;
  }
}

/** Whoever uses a folder must hold the store's owner lock. */
export class Folder {
  private constructor(
    private readonly name: string,
    private readonly handle: FileSystemDirectoryHandle,
    /** Differs between a store and one that is made under its name after it was removed. */
    readonly instance: string | undefined,
  ) {}

  static async open(name: string, { create }: { create: boolean }): Promise<Folder> {
    const root = await rootFolder();
    try {
      const handle = await root.getDirectoryHandle(folderName(name), { create });
      const instance = (await findInstance(handle)) ?? (await createInstance(handle));
      return new Folder(name, handle, instance);
    } catch (error) {
      if (!isNamed(error, "NotFoundError")) throw error;
      throw failure("notFound", `a store called "${name}" was not found`);
    }
  }

  /** Opens a folder that was open before, and fails as `replaced` if that one has gone. */
  static async reopen(name: string, instance: string): Promise<Folder> {
    const root = await rootFolder();
    const handle = await root.getDirectoryHandle(folderName(name)).catch((error: unknown) => {
      throw isNamed(error, "NotFoundError") ? replaced(name) : error;
    });
    const folder = new Folder(name, handle, instance);
    await folder.checkPresent();
    return folder;
  }

  /** Does nothing if there is no such folder. */
  static async remove(name: string): Promise<void> {
    const root = await rootFolder();
    try {
      await retryWhileBusy(name, () => root.removeEntry(folderName(name), { recursive: true }));
    } catch (error) {
      if (!isNamed(error, "NotFoundError")) throw error;
    }
  }

  /** Opens all three files or none. */
  async openFiles(): Promise<Handle[]> {
    if (!("createSyncAccessHandle" in FileSystemFileHandle.prototype)) {
      throw failure("unsupported", "a named store needs a browser with sync access handles");
    }
    const outcomes = await Promise.allSettled(
      FILE_NAMES.map(async (name) => {
        const file = await this.handle.getFileHandle(name, { create: true });
        return retryWhileBusy(this.name, () => file.createSyncAccessHandle());
      }),
    );
    const handles = outcomes.flatMap((it) => (it.status === "fulfilled" ? [it.value] : []));
    const refusal = outcomes.find((it) => it.status === "rejected");
    if (!refusal) return handles;
    for (const handle of handles) handle.close();
    throw refusal.reason;
  }

  /**
   * Fails as `replaced` if the folder has been removed. Open files give no sign of that: they go
   * on taking writes, which are lost when they are closed.
   */
  async checkPresent(): Promise<void> {
    const witness = this.instance === undefined ? FILE_NAMES[0] : MARKER_PREFIX + this.instance;
    try {
      await this.handle.getFileHandle(witness);
    } catch (error) {
      throw isNamed(error, "NotFoundError") ? replaced(this.name) : error;
    }
  }
}
