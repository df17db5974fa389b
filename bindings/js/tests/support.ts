// A local server, a browser with a profile of its own, and an app with the package.

import { execFileSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { delimiter, extname, join } from "node:path";
import { fileURLToPath } from "node:url";

import { type BrowserContext, type Page, chromium } from "playwright-core";
import type * as Siltstone from "siltstone";

import { scratchFolder } from "./fixtures.ts";

export * from "./fixtures.ts";

declare global {
  /** What a test's page has. */
  var siltstone: typeof Siltstone;
  var store: Siltstone.Store;
  /** The code that a promise rejects with. */
  var refusal: (promise: Promise<unknown>) => Promise<string>;
}

export const web = fileURLToPath(new URL("..", import.meta.url));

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

/**
 * Serves a folder until the process ends. `/blank` is a page that has loaded the package, and a
 * request for `/clear` makes the browser clear the origin's storage.
 */
export async function serve(folder = join(web, "dist"), headers = {}): Promise<string> {
  const server = createServer((request, response) => {
    const path = new URL(request.url ?? "", "http://localhost").pathname;
    const type = TYPES[extname(path) || ".html"] ?? "text/plain";
    if (withheld.has(`http://${request.headers.host ?? ""}${path}`)) {
      response.writeHead(404).end();
      return;
    }
    if (path === "/clear") {
      response.writeHead(200, { "Clear-Site-Data": '"storage"' }).end();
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
    // Users have this cache, and a page that is in it keeps its locks.
    ignoreDefaultArgs: ["--disable-back-forward-cache"],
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

/** Opens the page's `store`, and returns the code of the refusal or "none". */
export function openIn(page: Page, options: Siltstone.OpenOptions): Promise<string> {
  return page.evaluate(
    (options) => refusal(siltstone.open(options).then((opened) => (globalThis.store = opened))),
    options,
  );
}

/** Installs the package's tarball in a new app, and returns the app's folder. */
export function freshApp(): string {
  const root = scratchFolder();
  const npm = (...args: string[]) =>
    execFileSync("npm", [...args, "--silent"], { cwd: root, encoding: "utf8" });
  writeFileSync(join(root, "package.json"), '{ "private": true, "type": "module" }');
  npm("install", "--offline", `./${npm("pack", web).trim()}`);
  return root;
}
