// The second module, which has the regex engine and the stemmers other than English. bindings/js/extra is
// the other side.

import type { Bytes } from "./wire.js";

interface Exports {
  memory: WebAssembly.Memory;
  extra_buffer(length: number): number;
  extra_serve(request: number, engine: number): number;
}

/** The engine finds out that it needs the module in the middle of a call, and cannot await it. */
export type LoadExtra = () => WebAssembly.Module;

/** A worker, unlike a page, may wait for a download. */
export function download(url: string): WebAssembly.Module {
  const request = new XMLHttpRequest();
  request.open("GET", url, false);
  request.responseType = "arraybuffer";
  request.send();
  // A scheme other than HTTP may have no status, and then only `send` reports a failure.
  if (request.status !== 200 && request.status !== 0)
    throw new Error(`${url} gave status ${request.status}`);
  return new WebAssembly.Module(request.response as ArrayBuffer);
}

export class Extra {
  readonly #exports: Exports;

  constructor(module: WebAssembly.Module) {
    this.#exports = new WebAssembly.Instance(module).exports as unknown as Exports;
  }

  /** Returns the length of the reply, which is then in the buffer. */
  ask(request: number, engine: number, bytes: Bytes): number {
    this.buffer(bytes.length).set(bytes);
    return this.#exports.extra_serve(request, engine);
  }

  buffer(length: number): Bytes {
    const at = this.#exports.extra_buffer(length);
    return new Uint8Array(this.#exports.memory.buffer, at >>> 0, length >>> 0);
  }
}
