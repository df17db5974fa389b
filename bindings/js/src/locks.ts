// The locks by which users of one store take turns.

import { latch } from "./calls.js";

/** Runs `work` once all earlier work has ended. */
export type Turns = <T>(work: () => Promise<T>) => Promise<T>;

/** Held by the worker that has the store's files open. */
export function ownerLock(name: string): string {
  return `siltstone/owner/${name}`;
}

/** Held by the page that is writing to the store. */
export function writerLock(name: string): string {
  return `siltstone/writer/${name}`;
}

/**
 * Runs `work` under a Web Lock. If `signal` aborts, the lock is released at once, although the work
 * goes on. If it aborts before the lock is granted, the work is not begun and the result is undefined.
 */
export async function withLock<T>(
  name: string,
  signal: AbortSignal,
  work: () => Promise<T>,
): Promise<{ value: T } | undefined> {
  const aborted = latch();
  let result: Promise<T> | undefined;
  signal.addEventListener("abort", aborted.open);
  try {
    await navigator.locks.request(name, { signal }, async () => {
      if (signal.aborted) return;
      result = work();
      await Promise.race([Promise.allSettled([result]), aborted.opened]);
    });
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    signal.removeEventListener("abort", aborted.open);
  }
  return result && { value: await result };
}

export function localTurns(): Turns {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const turn = last.then(work);
    last = turn.catch(() => undefined);
    return turn;
  };
}
