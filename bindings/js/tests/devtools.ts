// Chromium driven over the bare DevTools protocol. Playwright keeps every page visible, so that none
// can be frozen, and it loses track of a page that goes into the back/forward cache.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Readable, Writable } from "node:stream";

import { findChromium, promptly, scratchFolder, until } from "./support.ts";

const FLAGS = [
  "--headless",
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-breakpad",
  "--disable-component-update",
  "--disable-extensions",
  "--disable-field-trial-config",
  "--disable-sync",
  "--metrics-recording-only",
  "--password-store=basic",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  "--remote-debugging-pipe",
  ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
];

/** Ends each message on the pipe. */
const SEPARATOR = "\0";

interface Reply {
  id?: number;
  result?: unknown;
  error?: { message: string };
}

interface Evaluation {
  result: { value?: unknown };
  exceptionDetails?: { exception?: { description?: string } };
}

export class Browser {
  readonly #process = spawn(findChromium(), [...FLAGS, `--user-data-dir=${scratchFolder()}`], {
    stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"],
  });
  readonly #waiting = new Map<number | undefined, (reply: Reply) => void>();
  #nextId = 1;

  constructor() {
    let unread = "";
    (this.#process.stdio[4] as Readable).setEncoding("utf8").on("data", (text: string) => {
      const messages = (unread + text).split(SEPARATOR);
      unread = messages.pop() ?? "";
      for (const message of messages) {
        const reply = JSON.parse(message) as Reply;
        this.#waiting.get(reply.id)?.(reply);
        this.#waiting.delete(reply.id);
      }
    });
  }

  async send<T>(method: string, params: object, sessionId?: string): Promise<T> {
    const id = this.#nextId++;
    const replied = new Promise<Reply>((resolve) => this.#waiting.set(id, resolve));
    const message = JSON.stringify({ id, method, params, sessionId });
    (this.#process.stdio[3] as Writable).write(message + SEPARATOR);
    const { result, error } = await promptly(replied);
    if (error) throw new Error(`${method}: ${error.message}`);
    return result as T;
  }

  async openTab(url: string): Promise<Tab> {
    const { targetId } = await this.send<{ targetId: string }>("Target.createTarget", {
      url,
      newWindow: true,
    });
    const { sessionId } = await this.send<{ sessionId: string }>("Target.attachToTarget", {
      targetId,
      flatten: true,
    });
    const tab = new Tab(this, sessionId);
    await tab.arriveAt(url);
    return tab;
  }

  async close(): Promise<void> {
    const exited = once(this.#process, "exit");
    this.#process.kill();
    await exited;
  }
}

export class Tab {
  constructor(
    private readonly browser: Browser,
    private readonly sessionId: string,
  ) {}

  send<T>(method: string, params: object = {}): Promise<T> {
    return this.browser.send(method, params, this.sessionId);
  }

  /** Calls a function in the page. It cannot use the variables around it, and must return JSON. */
  async run<T>(work: () => T): Promise<Awaited<T>> {
    const { result, exceptionDetails } = await this.send<Evaluation>("Runtime.evaluate", {
      // tsx wraps named functions in this helper.
      expression: `globalThis.__name = (named) => named; (${String(work)})()`,
      awaitPromise: true,
      returnByValue: true,
    });
    assert.equal(exceptionDetails?.exception?.description, undefined);
    return result.value as Awaited<T>;
  }

  /** Waits until the tab has loaded an address with this ending. */
  async arriveAt(ending: string): Promise<void> {
    const address = () => this.run(() => (document.readyState === "complete" ? location.href : ""));
    // Evaluating fails while one page replaces another.
    await until(async () => (await address().catch(() => "")).endsWith(ending));
  }
}
