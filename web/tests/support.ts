// A local server, a browser with a profile of its own, and some documents.

import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, extname, join } from "node:path";
import { fileURLToPath } from "node:url";

import { type BrowserContext, type Page, chromium } from "playwright-core";
import type * as Siltstone from "siltstone";

declare global {
  /** What a test's page has. */
  var siltstone: typeof Siltstone;
  var store: Siltstone.Store;
  /** The code that a promise rejects with. */
  var refusal: (promise: Promise<unknown>) => Promise<string>;
}

export const web = fileURLToPath(new URL("..", import.meta.url));

export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "siltstone-"));
  process.on("exit", () => {
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  });
  return folder;
}

const TYPES: Record<string, string> = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".wasm": "application/wasm",
};

const BLANK = `<!doctype html><link rel="icon" href="data:,"><script type="module">
  import * as siltstone from "/index.js";
  const refusal = (promise) => promise.then(() => "none", (error) => error.code ?? String(error));
  Object.assign(window, { siltstone, refusal });
</script>`;

/** Addresses that for now are not found. */
export const withheld = new Set<string>();

/** Serves a folder until the process ends, and at `/blank` a page that has loaded the package. */
export async function serve(folder = join(web, "dist"), headers = {}): Promise<string> {
  const server = createServer((request, response) => {
    const path = new URL(request.url ?? "", "http://localhost").pathname;
    const type = TYPES[extname(path) || ".html"] ?? "text/plain";
    if (withheld.has(`http://${request.headers.host ?? ""}${path}`)) {
      response.writeHead(404).end();
      return;
    }
    (path === "/blank" ? Promise.resolve(BLANK) : readFile(join(folder, path))).then(
      (body) => response.writeHead(200, { "Content-Type": type, ...headers }).end(body),
      () => response.writeHead(404).end(),
    );
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  server.unref();
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

export function findChromium(): string {
  const folders = process.env.PATH?.split(delimiter) ?? [];
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const found =
    process.env.CHROMIUM ??
    names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (!found) throw new Error("Chromium is not on the PATH: install it, or set CHROMIUM");
  return found;
}

/** The profile is on disk, since an incognito one keeps the origin's files in memory. */
export async function launch(profile = scratchFolder()): Promise<BrowserContext> {
  const context = await chromium.launchPersistentContext(profile, {
    executablePath: findChromium(),
    args: ["--disable-gpu", "--disable-quic"],
  });
  // tsx wraps the functions that are sent to a page in this helper.
  await context.addInitScript("globalThis.__name = (named) => named");
  return context;
}

export async function openTab(context: BrowserContext, origin: string): Promise<Page> {
  const page = await context.newPage();
  await page.goto(`${origin}/blank`);
  return page;
}

export const schema = {
  attributes: { body: "text", folder: "tag", at: "integer" },
  shardBy: "at",
} satisfies Siltstone.Schema;

export function seeded(seed: number): () => number {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** Notes whose words are about as unevenly common as a language's. */
export function notes(count: number): { id: string; body: string; folder: string; at: number }[] {
  const random = seeded(count);
  const word = () => `w${Math.floor(3000 ** random())}`;
  return Array.from({ length: count }, (_, at) => ({
    id: `n${at}`,
    body: Array.from({ length: 3 + 60 * random() }, word).join(" "),
    folder: `f${at % 3}`,
    at,
  }));
}
