// Whether the page is running, or suspended: frozen, or in the back/forward cache. A suspended page
// and its workers run no code but keep their locks, so whatever holds one must let go first.

import { latch } from "./calls.js";

/** Undefined while the page is suspended. */
let running: AbortController | undefined = new AbortController();
let resumed = latch();

function suspend(): void {
  const ended = running;
  if (!ended) return;
  running = undefined;
  resumed = latch();
  ended.abort();
}

function resume(): void {
  running ??= new AbortController();
  resumed.open();
}

function hide(event: PageTransitionEvent): void {
  if (event.persisted) suspend();
}

/** Adding a listener a second time has no effect. A worker is told of none of these events. */
function watchPage(): void {
  if (typeof document === "undefined") return;
  window.addEventListener("pagehide", hide);
  window.addEventListener("pageshow", resume);
  document.addEventListener("freeze", suspend);
  document.addEventListener("resume", resume);
}

/** Waits until the page is running, and returns a signal that aborts just before it is suspended. */
export async function untilSuspended(): Promise<AbortSignal> {
  watchPage();
  while (!running) await resumed.opened;
  return running.signal;
}
