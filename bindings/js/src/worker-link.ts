// A page's connection to one worker.

import { Calls, type Reply } from "./calls.js";
import { type SiltstoneError, failure } from "./errors.js";
import type { Link } from "./link.js";
import type { Opening } from "./owner.js";
import type { Joined } from "./tab.js";
import type { Urls } from "./types.js";
import type { Bytes } from "./wire.js";
import type { Command } from "./worker.js";

/** The engine's module, by its URL. */
const modules = new Map<string, Promise<WebAssembly.Module>>();

async function compile(url: string): Promise<WebAssembly.Module> {
  try {
    const response = await fetch(url);
    if (!response.ok) throw new Error(`${response.url} gave status ${response.status}`);
    return await (response.headers.get("Content-Type") === "application/wasm"
      ? WebAssembly.compileStreaming(response)
      : WebAssembly.compile(await response.arrayBuffer()));
  } catch (error) {
    modules.delete(url);
    const code = error instanceof WebAssembly.CompileError ? "unsupported" : "io";
    throw failure(code, `siltstone.wasm did not load: ${String(error)}`);
  }
}

function loadModule(url: string): Promise<WebAssembly.Module> {
  const module = modules.get(url) ?? compile(url);
  modules.set(url, module);
  return module;
}

/** Resolves a URL against the page, since the worker would resolve it against its own script. */
function absolute(url: string | URL): string {
  return new URL(url, typeof document === "undefined" ? location.href : document.baseURI).href;
}

/**
 * Starts the worker, and says where the modules are. Bundlers find the three files by these exact
 * expressions. Each is evaluated only if needed, as some bundles have no `import.meta.url`.
 */
function locate(urls: Urls): { worker: Worker; wasm: string; extraWasm: string } {
  try {
    return {
      wasm: absolute(urls.wasm ?? new URL("./siltstone.wasm", import.meta.url)),
      extraWasm: absolute(urls.extraWasm ?? new URL("./siltstone-extra.wasm", import.meta.url)),
      worker:
        urls.worker === undefined
          ? new Worker(new URL("./worker.js", import.meta.url), { type: "module" })
          : new Worker(urls.worker, { type: "module" }),
    };
  } catch (error) {
    const advice = "give all three in `urls`, with the worker on the page's origin";
    throw failure(
      "invalidArgument",
      `the package's files were not found: ${advice} (${String(error)})`,
    );
  }
}

/** By itself, this is the link to a store in memory, whose writers need no lock. */
export class WorkerLink implements Link {
  readonly #worker: Worker;
  readonly #wasmUrl: string;
  readonly #extraUrl: string;
  readonly #calls = new Calls<unknown>();
  #failure: SiltstoneError | undefined;

  constructor(urls: Urls) {
    const { worker, wasm, extraWasm } = locate(urls);
    this.#worker = worker;
    this.#wasmUrl = wasm;
    this.#extraUrl = extraWasm;
    worker.onmessage = ({ data }: MessageEvent<Reply<unknown>>) => {
      this.#calls.settle(data);
    };
    worker.onerror = (event: Event) => {
      const cause =
        event instanceof ErrorEvent
          ? event.message
          : "its script did not load: serve worker.js beside the app's, or name it in `urls`";
      this.terminate(failure("internal", `the worker failed: ${cause}`));
    };
  }

  /** Opens the store. If that fails, the worker is closed. */
  async open(opening: Opening): Promise<Joined> {
    try {
      // The module compiles while the worker starts.
      const module = await loadModule(this.#wasmUrl);
      const extraUrl = this.#extraUrl;
      return (await this.command({ kind: "open", module, extraUrl, opening })) as Joined;
    } catch (error) {
      await this.close().catch(() => undefined);
      throw error;
    }
  }

  command(command: Command): Promise<unknown> {
    if (this.#failure) return Promise.reject(this.#failure);
    return this.#calls.make((id) => {
      this.#worker.postMessage({ id, command });
    });
  }

  send: Link["send"] = (request) => this.command({ kind: "request", request }) as Promise<Bytes>;

  inTurn: Link["inTurn"] = (work) => work(this);

  async close(): Promise<void> {
    try {
      if (!this.#failure) await this.command({ kind: "close" });
    } finally {
      this.terminate(failure("closed", "the store is closed"));
    }
  }

  /** Stops the worker at once, which frees its lock and files. Calls fail with `reason`. */
  terminate(reason: SiltstoneError): void {
    this.#failure ??= reason;
    this.#calls.failAll(reason);
    this.#worker.terminate();
  }
}
