// Timing one page load, in a new browser that has no debugger attached. A debugger holds each worker
// at its start until it has been set up, which no user waits for.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { cpus } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";

import { findChromium } from "../tests/support.ts";

const FLAGS = [
  "--headless",
  "--no-sandbox",
  "--disable-gpu",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];
const [QUIET_MS, PATIENCE_MS] = [500, 120_000];

/** Waits until the browser has finished starting, or for ten seconds if something else is busy. */
async function quiet(): Promise<void> {
  const busy = () =>
    cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys, 0);
  for (let turn = 0; turn < 10_000 / QUIET_MS; turn++) {
    const before = busy();
    await sleep(QUIET_MS);
    if (busy() - before < QUIET_MS / 10) return;
  }
}

/** The milliseconds from the start of navigation to the first result. */
export async function timeLoad(profile: string, page: URL): Promise<number> {
  // The lobby asks where to go, and the page then reports back.
  const server = createServer((request, response) => {
    response.setHeader("Access-Control-Allow-Origin", "*");
    const reported = new URL(request.url ?? "", control).searchParams.get("firstMs");
    if (reported === null) {
      void quiet().then(() => response.end(`${page.href}&report=${control}`));
    } else {
      response.end();
      server.emit("reported", Number(reported));
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const control: string = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  const lobby = new URL(`/lobby.html?${control}`, page).href;
  const browser = spawn(findChromium(), [...FLAGS, `--user-data-dir=${profile}`, lobby], {
    stdio: "ignore",
  });
  const closed = once(browser, "exit");
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    return ((await once(server, "reported", { signal })) as [number])[0];
  } finally {
    browser.kill();
    await closed;
    server.close();
  }
}
