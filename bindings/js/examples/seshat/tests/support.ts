import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestContext } from "node:test";

import { Seshat } from "../index.js";
import type { Config, MatrixEvent, SearchResults } from "../lib/types.js";

export const MODULE = join(__dirname, "..");
export const ROOM = "!garden:fern.example";
export const MIA = "@mia:fern.example";

/** The message `$n`, sent `n` milliseconds into 1970 unless `members` says otherwise. */
export function message(n: number, body: string, members: Partial<MatrixEvent> = {}): MatrixEvent {
  return {
    type: "m.room.message",
    event_id: `$${n}`,
    room_id: ROOM,
    sender: MIA,
    origin_server_ts: n,
    content: { msgtype: "m.text", body },
    ...members,
  };
}

export function editOf(original: number, n: number, body: string, sender = MIA): MatrixEvent {
  const relation = { rel_type: "m.replace", event_id: `$${original}` };
  return message(n, "", { sender, content: { msgtype: "m.text", body, "m.relates_to": relation } });
}

export function checkpoint(token: string) {
  return { roomId: ROOM, token, fullCrawl: false, direction: "b" };
}

export function entries(events: MatrixEvent[]) {
  return events.map((event) => ({ event }));
}

export function numbers(events: MatrixEvent[]): number[] {
  return events.map((event) => Number(event.event_id.slice(1)));
}

export function resultNumbers({ results }: SearchResults): number[] {
  return numbers(results.map(({ result }) => result));
}

/** The numbers of the messages that match, newest first. */
export async function found(db: InstanceType<typeof Seshat>, search_term: string) {
  return resultNumbers(await db.search({ search_term, order_by_recency: true, limit: 10_000 }));
}

const folders: string[] = [];
process.on("exit", () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

export function newFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "siltstone-seshat-"));
  folders.push(folder);
  return folder;
}

/** A database that is shut down after the test. */
export function opened(t: TestContext, folder = newFolder(), config?: Config) {
  const db = new Seshat(folder, config);
  t.after(() => db.shutdown());
  return db;
}
