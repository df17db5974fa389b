// The entry point in a browser, where the engine runs in a worker.

import { SiltstoneError, failure, isNamed, toFailure } from "./errors.js";
import { Folder, checkName } from "./folder.js";
import { ownerLock } from "./locks.js";
import { toImport, toOpening } from "./options.js";
import type { Opening } from "./owner.js";
import { SharedLink } from "./shared-link.js";
import { Store } from "./store.js";
import type { OpenOptions } from "./types.js";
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
export async function open(options: OpenOptions): Promise<Store> {
  return start(toOpening(options));
}

/**
 * Copies in the files of a store that was made anywhere, checks them, and opens it. The name must
 * be free. If only the key is wrong, the store stays and `open` can try another.
 */
export async function importStore(
  files: Iterable<File>,
  options: OpenOptions = {},
): Promise<Store> {
  return start(toImport(files, options));
}

/** Removes a store, with no need of its key. It fails as `locked` while any tab has it open. */
export async function destroy(name: string): Promise<void> {
  checkPersistence(name);
  try {
    const signal = AbortSignal.timeout(DESTROY_WAIT_MS);
    await navigator.locks.request(ownerLock(name), { signal }, () => Folder.remove(name));
  } catch (error) {
    if (isNamed(error, "TimeoutError")) throw failure("locked", `"${name}" is open`);
    throw new SiltstoneError(toFailure(error));
  }
}
