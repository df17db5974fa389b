// Time zones, aliases, natural tags and prefixes, in Node.

import assert from "node:assert/strict";
import { test } from "node:test";

import { open } from "./engines.ts";
import { zoneOffset } from "../src/zones.ts";

test("a zone's offset comes from Intl, on either side of midnight and of a change", () => {
  for (const [zone, instant, hours] of [
    ["Europe/Berlin", "2024-03-31T00:59:59Z", 1],
    ["europe/berlin", "2024-03-31T01:00:00Z", 2],
    ["Pacific/Kiritimati", "2024-01-06T23:00:00Z", 14],
    ["America/St_Johns", "2024-01-07T00:00:00Z", -3.5],
    ["Asia/Kolkata", "9999-12-31T18:30:00Z", 5.5],
    ["Etc/GMT+5", "0000-01-01T00:00:00Z", -5],
  ] as const) {
    assert.equal(zoneOffset(zone, Date.parse(instant) / 1000), hours * 3600, `${zone} ${instant}`);
  }
  assert.ok(Number.isNaN(zoneOffset("Mars/Olympus", 0)));
});

async function mail() {
  const store = await open({
    schema: {
      attributes: { body: "text", sender: { kind: "tag", natural: true }, sent: "date" },
      aliases: { from: "sender:*{}*" },
    },
  });
  await store.put([
    { id: "a", body: "quarterly report", sender: "Ida10@x", sent: "2024-03-30T23:30:00Z" },
    { id: "b", body: "a quarrel", sender: "ida2@x", sent: "2024-03-31T22:30:00Z" },
  ]);
  return store;
}

test("typed dates are read in a zone, and a delete needs one for a relative date", async () => {
  const store = await mail();
  const now = new Date("2024-03-31T12:00:00Z");
  const today = async (options: object) =>
    (await store.search("sent:today", { now, ...options })).hits.map((hit) => hit.id);
  assert.deepEqual(await today({}), ["b"]);
  assert.deepEqual(await today({ timeZone: "Europe/Berlin" }), ["a"]);
  const timeZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  assert.deepEqual(await today({ timeZone: "local" }), await today({ timeZone }));
  await assert.rejects(today({ timeZone: "Mars/Olympus" }), { code: "invalidArgument" });
  assert.equal(await store.count("sent:<1d"), 2);

  await store.transaction(async (tx) => {
    await assert.rejects(tx.deleteMatching("sent:today", { now }), { code: "invalidQuery" });
    assert.equal(await tx.deleteMatching("sent:today", { now, timeZone: "Europe/Berlin" }), 1);
  });
  assert.equal(await store.get("a"), undefined);
});

test("aliases, natural tags and prefixes work, and a page says what was read as text", async () => {
  const store = await mail();
  const page = await store.search("from:IDA", { sort: { attribute: "sender" } });
  assert.deepEqual(
    page.hits.map((hit) => hit.document?.sender),
    ["ida2@x", "Ida10@x"],
  );
  assert.equal(page.readAsText, undefined);
  assert.equal(await store.count("qua rep", { prefixAll: true }), 1);
  assert.deepEqual((await store.search("🍅 frm:ida")).readAsText, [
    { position: 3, text: "frm:ida", reason: 'there is no attribute "frm"' },
  ]);
});

test("plain lets quotes match any inflection in a search, an update and a delete", async () => {
  const store = await mail();
  const query = '"reports"';
  for (const [plain, count] of [
    [false, 0],
    [true, 1],
  ] as const) {
    assert.equal(await store.count(query, { plain }), count);
    await store.transaction(async (tx) => {
      assert.equal(await tx.updateMatching(query, { set: { sender: "eve@x" } }, { plain }), count);
      assert.equal(await tx.deleteMatching(query, { plain }), count);
    });
  }
});
