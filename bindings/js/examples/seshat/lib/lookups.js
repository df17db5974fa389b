// Work that takes several searches is written once, as a generator that yields each search and
// is given its page or its error. It can then run with promises, or blocking for the methods that end in Sync.

"use strict";

/** @import { Document, NativeStore, Page, Query, SearchOptions, SortKey } from "siltstone" */

/**
 * @template T
 * @typedef {Generator<{ query: string | Query, options: SearchOptions<SortKey[]> }, T, Page>} Lookup
 */

const PAGE_HITS = 1000;

/**
 * @template T
 * @param {NativeStore} store
 * @param {Lookup<T>} lookup
 */
async function run(store, lookup) {
  let step = lookup.next();
  while (!step.done) {
    step = await store.search(step.value.query, step.value.options).then(
      (page) => lookup.next(page),
      (/** @type {unknown} */ error) => lookup.throw(error),
    );
  }
  return step.value;
}

/**
 * @template T
 * @param {NativeStore} store
 * @param {Lookup<T>} lookup
 */
function runSync(store, lookup) {
  let step = lookup.next();
  while (!step.done) {
    let page;
    try {
      page = store.searchSync(step.value.query, step.value.options);
    } catch (error) {
      step = lookup.throw(error);
      continue;
    }
    step = lookup.next(page);
  }
  return step.value;
}

/**
 * Every match, oldest first.
 *
 * @param {Query} query
 * @param {string[]} select
 * @returns {Lookup<Document[]>}
 */
function* allMatches(query, select) {
  const sort = [{ attribute: "server_ts" }];
  const documents = [];
  /** @type {string | undefined} */
  let after;
  do {
    const page = yield { query, options: { select, sort, limit: PAGE_HITS, after } };
    documents.push(...page.hits.flatMap((hit) => hit.document ?? []));
    after = page.next;
  } while (after !== undefined);
  return documents;
}

module.exports = { allMatches, run, runSync };
