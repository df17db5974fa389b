// Groups, cursors, recency, facets and sets of ids, in Node.

import assert from "node:assert/strict";
import { test } from "node:test";

import { IdSet, type Page, type SearchOptions, type SortKey, type Store } from "siltstone";

import { open } from "./engines.ts";

const ids = (page: Page) => page.hits.map((hit) => hit.id).join(" ");

async function mailbox(): Promise<Store> {
  const store = await open({
    schema: { attributes: { body: "text", thread: "tag", sent: "date" }, shardBy: "sent" },
  });
  await store.put([
    { id: "a", body: "😀 tomato soup", thread: "lunch", sent: new Date("2024-04-30") },
    { id: "b", body: "tomato soup with basil", thread: "lunch", sent: new Date("2024-05-02") },
    { id: "c", body: "tomatoes, tomatoes", thread: "garden", sent: new Date("2023-05-03") },
    { id: "d", body: "top secret", thread: "work", sent: new Date("2024-05-04") },
  ]);
  return store;
}

test("hits are grouped, cut to some attributes and ranked by recency", async () => {
  const store = await mailbox();
  const options = { group: "thread", select: ["thread"], snippets: { body: 50 } };
  const [lunch] = (await store.search("tomato", options)).hits;
  assert.deepEqual([lunch?.groupSize, lunch?.document], [2, { id: "a", thread: "lunch" }]);
  assert.deepEqual(lunch?.snippets?.body?.highlights, [{ start: 3, end: 9 }]);

  const recent = { attribute: "sent", halfLifeMs: 3_600_000 };
  assert.equal(ids(await store.search("tomato", { recent, now: new Date("2024-05-02") })), "b a c");
  assert.equal(ids(await store.search("", { near: { attribute: "body", like: "a" } })), "b c");
  const { facets, distinct } = await store.search("", { facets: ["sent:year"], facetLimit: 1 });
  assert.deepEqual([facets, distinct], [{ sent: [{ value: "2024", count: 3 }] }, { sent: 2 }]);
});

test("a list sorted by two keys goes on by cursor after a commit", async () => {
  const store = await mailbox();
  const options: SearchOptions<SortKey[]> = {
    sort: [{ attribute: "thread", descending: true }, { attribute: "sent" }],
    limit: 2,
  };
  const first = await store.search("", options);
  assert.equal(ids(first), "d a");
  await store.delete(["a", "d"]);
  const second = await store.search("", { ...options, after: first.next });
  assert.deepEqual([ids(second), second.next], ["b c", undefined]);
  await assert.rejects(store.search("", { after: first.next }), { code: "invalidQuery" });
});

test("a prepared set filters searches, counts and completions, across commits", async () => {
  const store = await mailbox();
  const source = new Set(["b", "d", "e"]);
  const starred = new IdSet(source);
  source.clear();
  assert.equal(ids(await store.search("tomato", { ids: starred })), "b");
  assert.equal(ids(await store.search("tomato", { ids: ["a", "d"] })), "a");
  assert.deepEqual(await store.complete("tom", { ids: starred }), [
    { word: "tomato", documents: 1 },
  ]);
  assert.deepEqual(await store.complete("top", { filter: { not: { ids: ["d"] } } }), []);

  await store.put({ id: "e", body: "tomato", sent: new Date() });
  // More sets than the engine keeps, so that it has to ask for the first again.
  for (let other = 0; other < 10; other++) {
    assert.equal(await store.count("", { ids: new IdSet([]) }), 0);
  }
  assert.equal(await store.count("tomato", { ids: starred }), 2);
  assert.throws(() => new IdSet("abc"), { code: "invalidArgument" });
  await assert.rejects(store.count("", { ids: new IdSet([1] as never) }), {
    code: "invalidArgument",
  });
});
