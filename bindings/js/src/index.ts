// The entry point in a browser, where the engine runs in a worker. Its declarations serve Node too.

import { SiltstoneError, failure, isNamed, toFailure } from "./errors.js";
import { Folder, checkName } from "./folder.js";
import { ownerLock } from "./locks.js";
import type { NativeStore } from "./native-store.js";
import { hasPath, toImport, toOpening } from "./options.js";
import type { Opening } from "./owner.js";
import { SharedLink } from "./shared-link.js";
import { Store } from "./store.js";
import type { NativeOptions, OpenOptions } from "./types.js";
import { WorkerLink } from "./worker-link.js";

export * from "./common.js";

/** How long `destroy` waits for a tab that may be closing. */
const DESTROY_WAIT_MS = 1000;

function checkPersistence(name: string): void {
  checkName(name);
  if (!("locks" in navigator && "storage" in navigator && "getDirectory" in navigator.storage)) {
    throw failure("unsupported", "a named store needs HTTPS or localhost, and a recent browser");
  }
}

function refusePath(options: unknown): void {
  if (!hasPath(options) && !(options instanceof URL)) return;
  throw failure(
    "unsupported",
    "`path` needs Node or Electron: in a browser, give the store a `name`",
  );
}

async function start(opening: Opening): Promise<Store> {
  if (opening.name !== undefined) {
    checkPersistence(opening.name);
    return new Store(await SharedLink.open(opening.name, opening));
  }
  const link = new WorkerLink(opening.urls);
  await link.open(opening);
  return new Store(link);
}

/** Opens a store, or with a schema creates one if there is none. It reads little. */
export function open(options: NativeOptions): Promise<NativeStore>;
export function open(options: OpenOptions): Promise<Store>;
export async function open(options: OpenOptions): Promise<Store> {
  refusePath(options);
  return start(toOpening(options));
}

/** As `open`, for a store in a folder, but it blocks. */
export function openSync(options: NativeOptions): NativeStore {
  refusePath(options);
  throw failure("unsupported", "openSync needs Node or Electron");
}

/**
 * Copies in the files of a store that was made anywhere, checks them, and opens it. The name or path
 * must be free. If only the key is wrong, the store stays and `open` can try another.
 */
export function importStore(files: Iterable<File>, options: NativeOptions): Promise<NativeStore>;
export function importStore(files: Iterable<File>, options?: OpenOptions): Promise<Store>;
export async function importStore(
  files: Iterable<File>,
  options: OpenOptions = {},
): Promise<Store> {
  refusePath(options);
  return start(toImport(files, options));
}

/**
 * Removes a store, with no need of its key. In a browser it takes the store's name, and fails as
 * `locked` while any tab has it open. In Node it takes `{ path }`, or an absolute path by itself, and
 * fails as `locked` while a handle that has written is open.
 */
export async function destroy(
  store: string | URL | Pick<NativeOptions, "path" | "urls">,
): Promise<void> {
  refusePath(store);
  const name = store as string;
  checkPersistence(name);
  try {
    const signal = AbortSignal.timeout(DESTROY_WAIT_MS);
    await navigator.locks.request(ownerLock(name), { signal }, () => Folder.remove(name));
  } catch (error) {
    if (isNamed(error, "TimeoutError")) throw failure("locked", `"${name}" is open`);
    throw new SiltstoneError(toFailure(error));
  }
}
