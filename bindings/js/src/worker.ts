// The worker behind each open store.

import { reply } from "./calls.js";
import { Engine } from "./engine.js";
import { failure } from "./errors.js";
import { download } from "./extra.js";
import { memoryFiles } from "./files.js";
import { type Opening, Owner, type Request } from "./owner.js";
import { type Joined, Tab } from "./tab.js";
import type { Secret } from "./types.js";

export type Command =
  | { kind: "open"; module: WebAssembly.Module; extraUrl: string; opening: Opening }
  | { kind: "request"; request: Request }
  | { kind: "remember"; secret: Secret }
  | { kind: "close" };

let store: Owner | Tab | undefined;

async function open(
  module: WebAssembly.Module,
  extraUrl: string,
  opening: Opening,
): Promise<Joined> {
  const engine = await Engine.start(module, () => download(extraUrl));
  if (opening.name === undefined) {
    store = await Owner.open(engine, memoryFiles(), opening);
    return { openedHere: true };
  }
  store = new Tab(engine, opening.name, opening);
  return store.join();
}

function obey(command: Command): unknown {
  switch (command.kind) {
    case "open":
      return open(command.module, command.extraUrl, command.opening);
    case "request":
      if (!store) throw failure("closed", "the store is not open");
      return store.serve(command.request);
    case "remember":
      if (store instanceof Tab) store.remember(command.secret);
      return undefined;
    case "close":
      return store?.close();
  }
}

self.onmessage = async ({ data }: MessageEvent<{ id: number; command: Command }>) => {
  self.postMessage(await reply(data.id, () => obey(data.command)));
};
