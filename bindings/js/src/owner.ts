// An open store, in the one place that has its files.

import type { Engine } from "./engine.js";
import type { Handle } from "./files.js";
import type { OpenOptions, Urls } from "./types.js";
import type { Bytes } from "./wire.js";

/** How much of a file is imported or exported at a time. */
export const CHUNK_BYTES = 1 << 20;

/** How long after a write merging starts, so that it does not delay the search that follows. */
const PAUSE_MS = 25;

/** The longest wait while something is to be erased. Timers stand still while a machine sleeps. */
const LONGEST_WAIT_MS = 60_000;

/** What it takes to open a store. */
export interface Opening {
  name: string | undefined;
  urls: Urls;
  options: Omit<OpenOptions, "name" | "urls">;
  /** The files of a store to import first. */
  source?: File[];
  /** Which store of that name it must be, when it is opened again. */
  instance?: string;
}

export interface Request {
  bytes: Bytes;
  writes: boolean;
  /** Whether this is a tab's first request, by which it joins the store. */
  joins?: boolean;
}

export class Owner {
  readonly #engine: Engine;
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** Set while something waits to be erased. */
  #alarm: ReturnType<typeof setTimeout> | undefined;
  #erases = false;

  private constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** Takes the files over. They are closed if this fails. */
  static async open(engine: Engine, files: Handle[], opening: Opening): Promise<Owner> {
    const owner = new Owner(engine);
    engine.files = files;
    try {
      engine.call("mount", { name: opening.name ?? "(memory)" });
      if (opening.source) await copyIn(engine, opening.source);
      owner.#erases = engine.call("open", { options: opening.options }) === true;
      if (owner.#erases) owner.#schedule(PAUSE_MS);
      return owner;
    } catch (error) {
      owner.#closeFiles();
      throw error;
    }
  }

  serve({ bytes, writes }: Request): Bytes {
    if (writes) this.#schedule(PAUSE_MS);
    return this.#engine.exchange(bytes);
  }

  close(): void {
    clearTimeout(this.#timer);
    clearTimeout(this.#alarm);
    try {
      if (!this.#engine.crash) this.#engine.call("close");
    } finally {
      this.#closeFiles();
    }
  }

  /** Stops using the files without closing them. They are freed with the worker. */
  abandon(): void {
    clearTimeout(this.#timer);
    clearTimeout(this.#alarm);
    this.#engine.files = [];
  }

  #closeFiles(): void {
    for (const file of this.#engine.files.splice(0)) file.close();
  }

  /** Merges and erases in short turns between requests. Once nothing waits, no timer is left. */
  #schedule(delay: number): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      try {
        const wait = this.#engine.call("maintain") as number | undefined;
        if (wait === 0) this.#schedule(0);
        else this.#setAlarm(wait);
      } catch {
        // A failed merge loses nothing. The next write tries again, and `settle` reports the error.
        if (this.#erases && !this.#engine.crash) this.#setAlarm(LONGEST_WAIT_MS);
      }
    }, delay);
  }

  #setAlarm(wait: number | undefined): void {
    clearTimeout(this.#alarm);
    if (wait === undefined) return;
    const ring = () => {
      this.#schedule(0);
    };
    this.#alarm = setTimeout(ring, Math.min(wait, LONGEST_WAIT_MS));
    // In Node the store ends with the process, which the alarm must not keep alive.
    (this.#alarm as unknown as { unref?: () => void }).unref?.();
  }
}

async function copyIn(engine: Engine, files: File[]): Promise<void> {
  engine.call("startImport");
  try {
    for (const file of files) {
      for (let at = 0, wanted = true; wanted && at < file.size; at += CHUNK_BYTES) {
        const bytes = new Uint8Array(await file.slice(at, at + CHUNK_BYTES).arrayBuffer());
        wanted = engine.call("importChunk", { name: at === 0 ? file.name : null, bytes }) === true;
      }
    }
    engine.call("finishImport");
  } catch (error) {
    // Starting again gives back the space that was taken.
    engine.call("startImport");
    throw error;
  }
}
