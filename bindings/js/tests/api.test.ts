// The API, in Node. The engine and the classes are those that a browser runs.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { test } from "node:test";

import {
  type Document,
  type Page,
  type Query,
  SiltstoneError,
  type Store,
  type Transaction,
  open as openAsGiven,
  pieces,
} from "siltstone";

import { importStore, open } from "./engines.ts";
import { notes, schema } from "./fixtures.ts";

const key = new Uint8Array(32).fill(7);
const ids = (page: Page) => page.hits.map((hit) => hit.id);
const note = (id: string, body = "plum", at = 1) => ({ id, body, at });

async function garden(): Promise<Store> {
  const store = await open({ schema, key });
  await store.put([
    { id: "a", body: "Tomatoes ripen in August", folder: "inbox", at: 1 },
    { id: "b", body: "Cold tomato soup", folder: "recipes", at: 2 },
    { id: "c", body: "Leek soup", folder: ["recipes", "inbox"], at: 3 },
  ]);
  return store;
}

test("typed text is stemmed, filtered, sorted, paged and counted", async () => {
  const store = await garden();
  assert.deepEqual(ids(await store.search("tomato -cold")), ["a"]);
  assert.deepEqual(ids(await store.search("aug", { asYouType: true })), ["a"]);
  assert.equal(await store.count("leek august", { any: true }), 2);
  assert.equal(await store.count("auguts"), 1);
  assert.equal(await store.count("auguts", { typos: false }), 0);
  assert.equal(await store.count("soup", { filter: { attribute: "folder", equals: "inbox" } }), 1);
  const page = await store.search("", {
    sort: { attribute: "at", descending: true },
    offset: 1,
    limit: 1,
    total: true,
    facets: ["folder"],
    idsOnly: true,
  });
  assert.deepEqual(page, {
    generation: 1,
    total: 3,
    next: page.next,
    hits: [{ id: "b", score: 0 }],
    facets: {
      folder: [
        { value: "inbox", count: 2 },
        { value: "recipes", count: 2 },
      ],
    },
  });
  assert.deepEqual(await store.complete("so"), [{ word: "soup", documents: 2 }]);
});

test("hits are explained, and facets take a limit", async () => {
  const store = await garden();
  const page = await store.search("soup", { explain: true, facets: ["folder"], facetLimit: 1 });
  const [best] = page.hits;
  assert.equal(best?.explanation?.score, best?.score);
  assert.match(JSON.stringify(best?.explanation), /soup/);
  assert.deepEqual(page.facets, { folder: [{ value: "recipes", count: 2 }] });
  assert.deepEqual(page.distinct, { folder: 2 });
  const preferred = { word: "soup", prefer: { word: "cold" }, filter: { attribute: "at", gt: 1 } };
  assert.deepEqual(ids(await store.search(preferred)), ["b", "c"]);
});

test("every kind of query object finds its documents", async () => {
  const store = await garden();
  const cases: [Query, string][] = [
    [{ word: "tomatoes", attribute: "body", boost: 2 }, "ab"],
    [{ phrase: "cold soup" }, ""],
    [{ phrase: "cold soup", slop: 1 }, "b"],
    [{ prefix: "le" }, "c"],
    [{ suffix: "ust" }, "a"],
    [{ substring: "ipe" }, "a"],
    [{ fuzzy: "leak" }, "c"],
    [{ regex: "c\\p{Latin}+d" }, "b"],
    [{ or: [{ id: "a" }, { attribute: "at", gt: 2 }] }, "ac"],
    [{ attribute: "at", gte: 2, lt: 3n }, "b"],
    [{ and: [{ exists: "folder" }, { not: { word: "soup" } }] }, "a"],
  ];
  for (const [query, expected] of cases) {
    assert.equal(
      ids(await store.search(query))
        .sort()
        .join(""),
      expected,
      Object.keys(query).join(),
    );
  }
});

test("values of every kind come back as they were put, 64-bit integers too", async () => {
  const attributes = {
    u: "integer",
    s: "signed",
    f: "float",
    d: "date",
    b: "boolean",
    t: "text",
    ["__proto__"]: "tag",
  } as const;
  const store = await open({ schema: { attributes } });
  const document = {
    id: "é😀",
    u: [2n ** 64n - 1n, 2n ** 53n + 1n, 7],
    s: [-(2n ** 63n), -1],
    f: [0.1, 2 ** 53],
    d: new Date("1969-07-20T20:17:40.123Z"),
    b: false,
    t: "\ufeffstarts with a byte order mark",
    ["__proto__"]: "x",
  };
  await store.put(document);
  assert.deepEqual(await store.get("é😀"), document);
  assert.equal(await store.count({ attribute: "u", equals: 2n ** 53n + 1n }), 1);
  assert.equal(await store.count({ attribute: "u", equals: 2n ** 53n }), 0);
  await assert.rejects(store.put({ id: "x", u: 2 ** 53 }), { code: "invalidDocument" });
  await assert.rejects(store.put({ id: "x", u: 2n ** 64n }), { code: "invalidArgument" });
  assert.equal(await store.get("x"), undefined);
});

test("an app's own interface can be put", async () => {
  interface Mail {
    id: string;
    at: number;
    folder?: string[];
  }
  const mail: Mail = { id: "m", at: 1 };
  const store = await open({ schema });
  await store.put(mail);
  await store.transaction((tx) => tx.put([mail, { ...mail, id: "n" }]));
  // @ts-expect-error A nested object is not a value.
  await assert.rejects(store.put({ ...mail, body: { text: "x" } }), { code: "invalidDocument" });
  assert.equal(await store.count(), 2);
});

test("numbers survive wherever in a growing request they fall", async () => {
  const store = await open({ schema: { attributes: { n: "integer" } } });
  for (let length = 1; length < 20; length++) {
    const document = { id: "x".repeat(length), n: Array.from({ length: 300 }, (_, n) => n) };
    await store.put(document);
    assert.deepEqual(await store.get(document.id), document);
  }
});

test("highlights and snippets index JavaScript strings", async () => {
  const store = await open({ schema });
  const body = `😀 café ${"und so weiter ".repeat(20)}😀 <b>Tomatoes</b> 日本 tomato`;
  await store.put(note("a", body));
  const [hit] = (await store.search("tomato", { highlights: true, snippets: { body: 60 } })).hits;
  const snippet = hit?.snippets?.body;
  assert(hit?.highlights && snippet?.cutBefore && !snippet.cutAfter);
  for (const [text, marks] of [
    [body, hit.highlights],
    [snippet.text, snippet.highlights],
  ] as const) {
    const parts = pieces(text, marks);
    assert.equal(parts.map((part) => part.text).join(""), text);
    assert.deepEqual(
      parts.filter((part) => part.match).map((part) => part.text),
      ["Tomatoes", "tomato"],
    );
  }
});

test("vectors are searched alone, by example and with words, and keep their spans", async () => {
  const store = await open({
    schema: { attributes: { body: "text", v: { kind: "vector", dimension: 2 } } },
  });
  const span = { attribute: "body", value: 0, start: 3, end: 8 };
  const north = { id: "north", body: "😀 polar bear", v: { vector: Float32Array.of(0, 1), span } };
  await store.put([
    north,
    { id: "east", body: "sunrise", v: [1, 0] },
    {
      id: "both",
      v: [
        [1, 1],
        [-1, 0],
      ],
    },
  ]);
  const near = { attribute: "v", vector: [0.1, 0.9] };
  const page = await store.search("", { near });
  assert.deepEqual(ids(page), ["north", "both", "east"]);
  assert.deepEqual([page.hits[0]?.nearest?.span, page.hits[0]?.nearest?.text], [span, "polar"]);
  assert.deepEqual(await store.get("north"), north);
  assert.equal(ids(await store.search("sunrise", { near }))[0], "east");
  assert.equal(ids(await store.search("", { near: { attribute: "v", like: "east" } }))[0], "both");
  await assert.rejects(store.put({ id: "x", v: [1, 2, 3] }), {
    code: "invalidDocument",
    attribute: "v",
  });
});

test("a transaction is invisible until it commits, and leaves nothing if it throws", async () => {
  const store = await garden();
  const work = async (tx: Transaction) => {
    await tx.put(notes(3000));
    await assert.rejects(tx.put({ id: "bad", at: "noon" }), { code: "invalidDocument", id: "bad" });
    await tx.delete("a");
    await tx.deleteRange({ gte: 1000 });
    assert.equal(await tx.deleteMatching("soup"), 2);
    assert.equal(await store.count(), 3);
  };
  const failing = store.transaction((tx) => work(tx).then(() => Promise.reject(new Error("mine"))));
  await assert.rejects(failing, /mine/);
  assert.equal(await store.count(), 3);
  assert.equal(await store.transaction(work), 2);
  assert.equal(await store.count(), 1000);
});

test("a step that fails without being awaited stops the commit", async () => {
  const store = await garden();
  let kept: Transaction | undefined;
  const careless = (tx: Transaction) => {
    kept = tx;
    tx.put([note("d"), { id: "bad" }]).catch(() => undefined);
  };
  await assert.rejects(store.transaction(careless), { code: "invalidDocument" });
  await assert.rejects(async () => kept?.put(note("e")), { code: "closed" });
  assert.equal(await store.count(), 3);
});

test("a checkpointed transaction is resumed or discarded", async () => {
  const store = await garden();
  const begin = () =>
    assert.rejects(
      store.transaction(async (tx) => {
        await tx.put(note("d"));
        await tx.checkpoint("after d");
        await tx.put(note("lost"));
        throw new Error("offline");
      }),
      /offline/,
    );
  await begin();
  await store.discardPending();
  await assert.rejects(
    store.resume(() => undefined),
    { code: "notFound" },
  );
  await begin();
  assert.equal((await store.stats()).pending?.note, "after d");
  await store.resume((tx) => tx.put(note("e")));
  assert.deepEqual(ids(await store.search("plum")), ["d", "e"]);
});

test("snapshots and generations are searched and restored, and a purge names them", async () => {
  const store = await garden();
  await store.createSnapshot("spring");
  await store.delete(["a", "b"]);
  assert.equal(await store.count("tomato", { at: "spring" }), 2);
  assert.equal(await store.count("tomato", { at: 1 }), 2);
  assert.deepEqual((await store.purge()).snapshots, ["spring"]);
  const generation = await store.restore("spring");
  assert.equal(await store.count("tomato"), 2);
  assert(Date.now() - Number((await store.snapshots())[0]?.time) < 60_000);
  assert.equal((await store.history()).at(-1)?.generation, generation);
  await store.deleteSnapshot("spring");
  await assert.rejects(store.count("", { at: "spring" }), { code: "notFound" });
  await store.dropAttribute("folder");
  assert.deepEqual(Object.keys((await store.schema()).attributes), ["body", "at"]);
});

test("bad input gets a typed error that names the cause, and the store goes on", async () => {
  const store = await garden();
  const loop: { not?: unknown } = {};
  loop.not = loop;
  const cases: [() => Promise<unknown>, string, RegExp][] = [
    [() => store.search("(soup", { strict: true }), "invalidQuery", /byte 0/],
    [() => store.search({ wrod: "soup" } as never), "invalidQuery", /word, phrase/],
    [() => store.search(undefined as never), "invalidQuery", /string/],
    [() => store.search(loop as Query), "invalidArgument", /nested/],
    [() => store.search("", { limt: 1 } as never), "invalidArgument", /limt/],
    [() => store.search("", { limit: -1 }), "invalidArgument", /limit/],
    [() => store.put({ body: "x" } as unknown as Document), "invalidDocument", /id/],
    [() => store.put([note("d"), { ...note("e"), colour: "red" }]), "invalidDocument", /colour/],
    [
      () => store.transaction((tx) => tx.deleteRange({ lt: undefined })),
      "invalidArgument",
      /range/,
    ],
    [() => open({ schema: { attributes: { a: "txet" as never } } }), "invalidSchema", /txet/],
    [() => open({ schema, key: new Uint8Array(5) }), "invalidArgument", /32/],
    [() => open({ schema, key: null as never }), "invalidArgument", /null/],
    [() => open({ schema, passphrase: undefined }), "invalidArgument", /undefined/],
    [() => open({ schema, passphrase: "" }), "invalidArgument", /empty/],
    [() => open("mail" as never), "invalidArgument", /object/],
    [() => importStore(7 as never), "invalidArgument", /File/],
    [() => store.rekey(undefined as never), "invalidArgument", /passphrase/],
    [() => store.search({ regex: "(" }), "invalidQuery", /unclosed group/],
    [
      () => open({ schema: { attributes: { a: { kind: "text", pattern: "(" } } } }),
      "invalidSchema",
      /unclosed group/,
    ],
    [() => open({ schema, password: "x" } as never), "invalidArgument", /password/],
    [() => openAsGiven({ schema, name: "mail" }), "unsupported", /memory/],
  ];
  for (const [attempt, code, message] of cases) {
    await assert.rejects(attempt, { name: SiltstoneError.name, code, message });
  }
  await assert.rejects(store.search("é😀 (soup", { strict: true }), { position: 4 });
  assert.equal(await store.count(), 3);
  const last = store.put(note("d"));
  await store.close();
  assert.equal(await last, 2);
  await assert.rejects(store.count(), { code: "closed" });
});

test("a store of the first release is upgraded, and completes words as written", async () => {
  const folder = new URL("../../../tests/golden/format-1-faults/store/", import.meta.url);
  const read = (name: string) => new File([readFileSync(new URL(name, folder))], name);
  const store = await importStore(readdirSync(folder).map(read));
  assert.deepEqual((await store.stats()).analyzerVersions, { body: 1 });
  assert.deepEqual(await store.upgrade(), { upgraded: ["body"], indexOnly: [] });
  assert.deepEqual((await store.stats()).analyzerVersions, { body: 2 });
  const words = [{ word: "Plums", folded: "plums", documents: 1 }];
  assert.deepEqual(await store.complete("pl"), words);
  assert.deepEqual(await store.complete("pl", { plain: true }), [{ word: "plums", documents: 1 }]);
});

test("an export opens with its latest key, and a damaged or partial one is refused", async () => {
  const store = await garden();
  await store.compact();
  await store.rekey({ passphrase: "new" });
  await store.put(note("d"));
  const files = [...(await store.export()), new File(["not ours"], "notes.txt")];
  const copy = await importStore(files, { passphrase: "new" });
  await copy.verify();
  assert.equal(await copy.count(), 4);
  await assert.rejects(importStore(files, { key }), { code: "wrongKey" });

  const segment = files.find((file) => file.name.endsWith(".segment"));
  assert(segment);
  const others = files.filter((file) => file !== segment);
  const flipped = new Uint8Array(await segment.arrayBuffer()).map((byte, at) =>
    at === 200 ? ~byte : byte,
  );
  await assert.rejects(importStore([...others, new File([flipped], segment.name)]), {
    code: "damaged",
    file: new RegExp(segment.name),
  });
  await assert.rejects(importStore(others), { code: "damaged" });
});
