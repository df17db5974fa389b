// One instance of the WebAssembly module. src/wasm/abi.rs is the other side.

import { type SiltstoneError, failure, isNamed } from "./errors.js";
import { Extra, type LoadExtra } from "./extra.js";
import type { Handle } from "./files.js";
import { type Bytes, encode, unwrap } from "./wire.js";
import { zoneOffset } from "./zones.js";

interface Exports {
  memory: WebAssembly.Memory;
  siltstone_call(length: number): void;
}

const QUOTA_EXCEEDED = -1;
const FAILED = -2;
/** `getRandomValues` refuses more than this at once. */
const RANDOM_BYTES = 65_536;

export class Engine {
  files: Handle[] = [];
  /** Set once a call has trapped, after which the instance's memory cannot be trusted. */
  crash: SiltstoneError | undefined;
  #exports!: Exports;
  #extra: Extra | undefined;
  #message: Bytes = new Uint8Array();
  #panic: string | undefined;

  static async start(module: WebAssembly.Module, loadExtra: LoadExtra): Promise<Engine> {
    const engine = new Engine();
    const instance = await WebAssembly.instantiate(module, {
      siltstone: engine.#imports(loadExtra),
    });
    engine.#exports = instance.exports as unknown as Exports;
    return engine;
  }

  /** Carries out an encoded request, and returns the encoded reply. */
  exchange(request: Bytes): Bytes {
    if (this.crash) throw this.crash;
    this.#message = request;
    try {
      this.#exports.siltstone_call(request.length);
    } catch (error) {
      // Rust reports every panic first. What is left is a failed allocation.
      const starved = this.#panic === undefined && error instanceof WebAssembly.RuntimeError;
      const cause = this.#panic ?? String(error);
      this.crash = failure(
        starved ? "outOfResources" : "internal",
        `the engine stopped, and the store must be reopened: ${cause}`,
      );
      throw this.crash;
    }
    return this.#message;
  }

  call(op: string, fields: object = {}): unknown {
    return unwrap(this.exchange(encode({ op, ...fields })));
  }

  /** Pointers arrive as signed numbers, and the buffer is replaced whenever memory grows. */
  #memory(at: number, length: number): Bytes {
    return new Uint8Array(this.#exports.memory.buffer, at >>> 0, length >>> 0);
  }

  /** An exception must not unwind through Rust. */
  #withFile(number: number, use: (file: Handle) => unknown): number {
    try {
      const file = this.files[number];
      return file ? Number(use(file) ?? 0) : FAILED;
    } catch (error) {
      return isNamed(error, "QuotaExceededError") || error instanceof RangeError
        ? QUOTA_EXCEEDED
        : FAILED;
    }
  }

  #imports(loadExtra: LoadExtra): Record<string, (...numbers: number[]) => unknown> {
    return {
      wall_millis: () => Date.now(),
      monotonic_millis: () => performance.now(),
      zone_offset: (at, length, seconds) =>
        zoneOffset(new TextDecoder().decode(this.#memory(at, length)), seconds),
      fill_random: (at, length) => {
        const bytes = this.#memory(at, length);
        for (let done = 0; done < bytes.length; done += RANDOM_BYTES) {
          crypto.getRandomValues(bytes.subarray(done, done + RANDOM_BYTES));
        }
      },
      read_request: (at, length) => {
        this.#memory(at, length).set(this.#message);
      },
      write_reply: (at, length) => {
        this.#message = this.#memory(at, length).slice();
      },
      report_panic: (at, length) => {
        this.#panic = new TextDecoder().decode(this.#memory(at, length));
      },
      extra_load: () => {
        try {
          this.#extra ??= new Extra(loadExtra());
        } catch {
          // The engine reports it, and the next call that needs the module tries again.
        }
        return Number(this.#extra !== undefined);
      },
      extra_ask: (request, engine, at, length) =>
        this.#extra?.ask(request, engine, this.#memory(at, length)),
      extra_reply: (at, length) => {
        this.#memory(at, length).set(this.#extra?.buffer(length) ?? []);
      },
      file_size: (number) => this.#withFile(number, (file) => file.getSize()),
      file_read: (number, offset, at, length) =>
        this.#withFile(number, (file) => file.read(this.#memory(at, length), { at: offset })),
      file_write: (number, offset, at, length) =>
        this.#withFile(number, (file) => file.write(this.#memory(at, length), { at: offset })),
      file_truncate: (number, size) =>
        this.#withFile(number, (file) => {
          file.truncate(size);
        }),
      file_flush: (number) =>
        this.#withFile(number, (file) => {
          file.flush();
        }),
    };
  }
}
