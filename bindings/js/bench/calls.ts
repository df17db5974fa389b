// The Node form of benches/calls.rs, with the same arguments and output. native.ts runs it.

import { readFileSync } from "node:fs";

import { open } from "siltstone";

import { PAGE, timePages } from "./timing.ts";

const [path = "", keyFile = "", queryFile = ""] = process.argv.slice(2);
const store = await open({ path, key: readFileSync(keyFile), readOnly: true });
const queries = readFileSync(queryFile, "utf8").trimEnd().split("\n");
const { median, answers } = await timePages(queries, async (text) =>
  (await store.search(text, PAGE)).hits.map((hit) => hit.id),
);
console.log(JSON.stringify({ median_us: 1000 * median, hits: answers }));
