import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";

import { Seshat } from "../index.js";
import {
  MODULE,
  ROOM,
  checkpoint,
  editOf,
  entries,
  found,
  message,
  newFolder,
  opened,
} from "./support.js";

test("events wait for a commit, and a deleted one leaves the queue", async (t) => {
  const db = opened(t);
  const changing = message(1, "plum");
  db.addEvent(changing);
  changing.content.body = "pear";
  db.addEvent(message(2, "plum"));
  await db.deleteEvent("$2");
  assert.equal(await db.isEmpty(), true);
  await db.commit();
  assert.deepEqual(await found(db, "plum"), [1]);
});

test("a batch with a bad event changes nothing, its checkpoints included", async (t) => {
  const db = opened(t);
  await db.addCrawlerCheckpoint({ roomId: ROOM, token: "a" });
  const events = entries([message(1, "plum"), message(2, "", { event_id: "$".repeat(2000) })]);
  await assert.rejects(db.addHistoricEvents(events, checkpoint("b"), checkpoint("a")), /event id/);
  assert.deepEqual(await db.loadCheckpoints(), [checkpoint("a")]);
  assert.equal(await db.isEmpty(), true);
  assert.equal(await db.isRoomIndexed(ROOM), false);
  await db.removeCrawlerCheckpoint({ ...checkpoint("a"), direction: "Backwards" });
  assert.deepEqual(await db.loadCheckpoints(), []);
});

test("a batch larger than a query is known the second time", async (t) => {
  const db = opened(t);
  const events = Array.from({ length: 4200 }, (_, n) =>
    message(n, "plum", { room_id: `!${n % 7}` }),
  );
  assert.equal(await db.addHistoricEvents(entries(events)), false);
  assert.equal(await db.addHistoricEvents(entries(events)), true);
  assert.deepEqual(await db.getStats(), {
    eventCount: 4200,
    roomCount: 7,
    size: await db.getSize(),
  });
});

test("an edit replaces its sender's original in any order, and goes with it", async (t) => {
  const db = opened(t);
  const add = (...events: ReturnType<typeof message>[]) => db.addHistoricEvents(entries(events));
  await add(message(1, "plum"), message(4, "plum"), editOf(2, 12, "plum"));
  await add(editOf(1, 11, "plum"), editOf(4, 14, "plum", "@ola:fern.example"));
  // The crawl must go on, since it had not come this far.
  assert.equal(await add(message(2, "plum")), false);
  await add(message(3, "plum"), editOf(3, 13, "plum"));
  assert.deepEqual(await found(db, "plum"), [14, 13, 12, 11, 4]);
  await db.deleteEvent("$1");
  assert.deepEqual(await found(db, "plum"), [14, 13, 12, 4]);
});

test("a blocking write comes after those begun before it, however far they have got", async (t) => {
  const db = opened(t);
  for (let n = 0; n < 40; n++) {
    const first = db.addHistoricEvents(entries([message(n, "plum")]), checkpoint("a"));
    // Each round lets the first write take one more step, up to its end.
    for (let step = 0; step < n; step++) {
      await (n % 2 === 0 ? setImmediate() : db.getUserVersion());
    }
    assert.equal(
      db.addHistoricEventsSync(entries([message(n, "plum")]), null, checkpoint("a")),
      true,
    );
    assert.equal(await first, false);
    await db.commit();
    assert.deepEqual(await db.loadCheckpoints(), []);
  }
});

test("a shutdown ends earlier calls, and frees the folder for another instance", async (t) => {
  const folder = newFolder();
  const db = new Seshat(folder);
  assert.throws(() => new Seshat(folder), { code: "locked" });
  await db.addHistoricEvents(entries([message(1, "plum"), message(2, "pear")]));
  db.addEvent(message(3, "plum"));
  const version = db.setUserVersion(3);
  const searching = db.search({ search_term: "pear", before_limit: 1, after_limit: 1 });
  await db.shutdown();
  await version;
  assert.equal((await searching).results[0]?.context.events_before.length, 1);
  await assert.rejects(db.isEmpty(), new TypeError("Database has been closed or deleted"));

  const again = opened(t, folder);
  assert.deepEqual(await found(again, "plum"), [3, 1]);
  assert.equal(await again.getUserVersion(), 3);
});

test("only the latest passphrase opens a database, and deleting it leaves nothing", async () => {
  const folder = newFolder();
  assert.throws(() => new Seshat(""), /must not be empty/);
  assert.throws(() => new Seshat(folder, { passphrase: undefined }), /passphrase must be/);
  const db = new Seshat(folder, { passphrase: "old" });
  db.addEvent(message(1, "plum"));
  await db.changePassphrase("new");
  assert.throws(() => new Seshat(folder), { code: "wrongKey" });
  assert.throws(() => new Seshat(folder, { passphrase: "old" }), { code: "wrongKey" });
  const again = new Seshat(folder, { passphrase: "new" });
  assert.deepEqual(await found(again, "plum"), [1]);
  await again.delete();
  assert.equal(existsSync(folder), false);
});

test("a kill loses no acknowledged batch, and the checkpoint matches the events", async (t) => {
  const folder = newFolder();
  const crawler = `
    const db = new (require(process.argv[1]).Seshat)(process.argv[2]);
    const at = (n) => ({ roomId: "!r", token: String(n) });
    const event = ${JSON.stringify(message(0, "plum"))};
    (async () => {
      for (let n = 10; ; n += 10) {
        const ids = Array.from({ length: 10 }, (_, i) => "$" + (n + i));
        await db.addHistoricEvents(ids.map((event_id) => ({ event: { ...event, event_id } })), at(n), at(n - 10));
        console.log(n);
      }
    })();`;
  const child = spawn(process.execPath, ["-e", crawler, MODULE, folder], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const closed = once(child, "close");
  let acknowledged = 0;
  for await (const line of createInterface(child.stdout)) {
    acknowledged = Number(line);
    if (acknowledged === 200) child.kill("SIGKILL");
  }
  await closed;
  const db = opened(t, folder);
  const { eventCount } = await db.getStats();
  assert.ok(acknowledged >= 200 && eventCount >= acknowledged);
  assert.deepEqual(
    (await db.loadCheckpoints()).map(({ token }) => token),
    [String(eventCount)],
  );
});

test("committing an empty queue or known events writes nothing", async (t) => {
  const db = opened(t);
  await db.addHistoricEvents(entries([message(1, "plum")]));
  const size = await db.getSize();
  await db.commit();
  db.addEvent(message(1, "plum"));
  db.commitSync(true);
  assert.equal(await db.getSize(), size);
});
