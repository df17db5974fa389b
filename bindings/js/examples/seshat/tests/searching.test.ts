import assert from "node:assert/strict";
import { test } from "node:test";

import { Seshat } from "../index.js";
import {
  MIA,
  ROOM,
  checkpoint,
  entries,
  found,
  message,
  newFolder,
  numbers,
  opened,
  resultNumbers,
} from "./support.js";

test("it finds Chinese, and not the JSON around a message", async (t) => {
  const db = opened(t);
  const events = [message(1, "明天开会讨论番茄"), message(2, "Ripe Tomatoes \0\ud800")];
  await db.addHistoricEvents(entries(events), checkpoint("tomatoes"));
  assert.deepEqual(await found(db, "开会"), [1]);
  assert.deepEqual(await found(db, "茄"), [1]);
  assert.deepEqual(await found(db, "msgtype"), []);
  assert.deepEqual(await found(db, ""), [2, 1]);
  const page = db.searchSync({ search_term: 'tomato ("' });
  assert.deepEqual(page.results[0]?.result, events[1]);
  assert.deepEqual(page.highlights, ["tomatoes"]);
});

test("the language can change between openings", async (t) => {
  const folder = newFolder();
  const english = new Seshat(folder);
  english.addEvent(message(1, "de boeken"));
  await english.shutdown();
  assert.deepEqual(await found(opened(t, folder, { language: "Dutch" }), "boek"), [1]);
});

test("keys and a room confine a search, whatever is typed", async (t) => {
  const db = opened(t);
  const topic = message(2, "", { type: "m.room.topic", content: { topic: "plums" } });
  const elsewhere = message(3, "plums", { room_id: "!other:fern.example" });
  await db.addHistoricEvents(entries([message(1, "plums"), topic, elsewhere]));
  const search = async (args: object) =>
    resultNumbers(await db.search({ search_term: "plums", order_by_recency: true, ...args }));
  assert.deepEqual(await search({ keys: ["content.topic"] }), [2]);
  assert.deepEqual(await search({ keys: ["content.body"], room_id: ROOM }), [1]);
  assert.deepEqual(await search({ room_id: ROOM, search_term: "x) OR (plums" }), [2, 1]);
  assert.deepEqual(await search({ room_id: "" }), []);
  await assert.rejects(search({ keys: ["body"] }), new TypeError("Invalid search key body"));
  await assert.rejects(search({ next_batch: "x" }), new TypeError("Invalid next_batch token x"));
});

test("pages give each match once, and keep the first page's room", async (t) => {
  const db = opened(t);
  const wanted = Array.from({ length: 30 }, (_, n) => message(n, `plum${" and".repeat(n)}`));
  await db.addHistoricEvents(entries([...wanted, message(30, "plum", { room_id: "!other" })]));
  for (const order_by_recency of [true, false]) {
    const pages = [await db.search({ search_term: "plum", room_id: ROOM, order_by_recency })];
    for (let next_batch; (next_batch = pages.at(-1)?.next_batch);) {
      pages.push(await db.search({ search_term: "plum", next_batch }));
    }
    assert.deepEqual(
      pages.map((page) => page.count),
      [30, 30, 30],
    );
    // The shorter a message, the higher its rank. A page lists its lowest rank first.
    const inOrder = (order_by_recency ? pages : pages.toReversed()).flatMap(resultNumbers);
    assert.deepEqual(inOrder, numbers(wanted).reverse());
  }
});

test("context has the room's nearest events, and profiles as they were", async (t) => {
  const db = opened(t);
  const sender = "@ola:fern.example";
  db.addEvent(message(1, "far"), { displayname: "Mia before" });
  db.addEvent(message(2, "near", { sender }), { displayname: "Ola", avatar_url: "mxc://ola" });
  db.addEvent(message(3, "aside", { room_id: "!other" }));
  db.addEvent(message(4, "plum"), { displayname: "Mia then", avatar_url: null });
  db.addEvent(message(5, "next"), { displayname: "Mia after" });
  db.addEvent(message(6, "last"));
  await db.commit();
  const args = { search_term: "plum", before_limit: 5, after_limit: 1 };
  const page = await db.search(args);
  assert.deepEqual(page.results[0]?.context, {
    events_before: [message(2, "near", { sender }), message(1, "far")],
    events_after: [message(5, "next")],
    profile_info: {
      [MIA]: { displayname: "Mia then", avatar_url: "" },
      [sender]: { displayname: "Ola", avatar_url: "mxc://ola" },
    },
  });
  assert.deepEqual(db.searchSync(args), page);
});

test("files of one millisecond are paged without a gap in both directions", async (t) => {
  const db = opened(t);
  const content = { msgtype: "m.image", body: "photo" };
  const files = Array.from({ length: 20 }, (_, n) =>
    message(10 + n, "", { content, origin_server_ts: n < 15 ? 7 : n }),
  );
  await db.addHistoricEvents(entries([message(1, "text"), ...files]));
  const walk = async (direction: string, fromEvent?: string) => {
    const all = [];
    while (all.length <= files.length) {
      const page = await db.loadFileEvents({ roomId: ROOM, limit: 3, direction, fromEvent });
      if (page.length === 0) break;
      all.push(...page.map(({ event }) => event));
      fromEvent = all.at(-1)?.event_id;
    }
    return numbers(all);
  };
  assert.deepEqual(await walk("b"), numbers(files).reverse());
  assert.deepEqual(await walk("forwards", "$1"), numbers(files));
  await assert.rejects(walk("b", "$99"), /no event \$99/);
});
