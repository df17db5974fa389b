// Matching replies to requests, across a worker's boundary or between tabs.

import { type Failure, SiltstoneError, toFailure } from "./errors.js";

export type Reply<T> = { id: number; value: T } | { id: number; error: Failure };

export async function reply<T>(id: number, work: () => T | Promise<T>): Promise<Reply<T>> {
  try {
    return { id, value: await work() };
  } catch (error) {
    return { id, error: toFailure(error) };
  }
}

export class Calls<T> {
  readonly #waiting = new Map<number, { resolve(value: T): void; reject(error: unknown): void }>();
  #next = 0;

  make(send: (id: number) => void): Promise<T> {
    return new Promise((resolve, reject) => {
      const id = this.#next++;
      send(id);
      this.#waiting.set(id, { resolve, reject });
    });
  }

  settle(reply: Reply<T>): void {
    const call = this.#waiting.get(reply.id);
    this.#waiting.delete(reply.id);
    if ("error" in reply) call?.reject(new SiltstoneError(reply.error));
    else call?.resolve(reply.value);
  }

  failAll(error: unknown): void {
    for (const call of this.#waiting.values()) call.reject(error);
    this.#waiting.clear();
  }
}

/** A promise with its resolver. */
export function latch(): { opened: Promise<void>; open: () => void } {
  let open!: () => void;
  return { opened: new Promise((resolve) => (open = resolve)), open };
}
