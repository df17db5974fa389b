// Searches, with their pages and the context of each result.

"use strict";

/** @import { Hit, Query } from "siltstone" */
/** @import { Lookup } from "./lookups.js" */
/** @import { SearchResult, SearchResults } from "./types.js" */

const { checkBoolean, checkCount, checkObject, checkString } = require("./checks.js");
const { TEXT_BY_TYPE, eventOf } = require("./documents.js");
const { inRoom, neighbours, timeOrder } = require("./timeline.js");

const DEFAULT_LIMIT = 10;
const TEXTS = [...TEXT_BY_TYPE].map(([type, attribute]) => ({
  key: `content.${attribute}`,
  type,
  attribute,
}));

/**
 * The arguments that stay the same from page to page. A `next_batch` token holds them with the
 * store's cursor, so it needs no cache and outlives the process.
 *
 * @param {Record<string, unknown>} args
 */
function checkScope({ room_id, keys, order_by_recency }) {
  const listed = keys ?? [];
  if (!Array.isArray(listed)) throw new TypeError("keys must be an array");
  const names = listed.map((key) => checkString(key, "A search key"));
  const unknown = names.find((name) => TEXTS.every((text) => text.key !== name));
  if (unknown !== undefined) throw new TypeError(`Invalid search key ${unknown}`);
  return {
    room_id: room_id === undefined || room_id === null ? null : checkString(room_id, "room_id"),
    keys: names.length > 0 ? names : TEXTS.map((text) => text.key),
    order_by_recency: checkBoolean(order_by_recency ?? false, "order_by_recency"),
  };
}

/**
 * @param {Record<string, unknown>} args
 * @returns {ReturnType<typeof checkScope> & { after?: string }}
 */
function checkPosition(args) {
  if (args.next_batch === undefined || args.next_batch === null) return checkScope(args);
  const token = checkString(args.next_batch, "next_batch");
  try {
    const saved = checkObject(JSON.parse(Buffer.from(token, "base64url").toString()), "A token");
    return { ...checkScope(saved), after: checkString(saved.after, "A cursor") };
  } catch (cause) {
    throw new TypeError(`Invalid next_batch token ${token}`, { cause });
  }
}

/** @param {Hit} hit */
function matchedWords({ document, highlights = [] }) {
  return highlights.flatMap(({ attribute, start, end }) => {
    const text = document?.[attribute];
    return typeof text === "string" ? text.slice(start, end).toLowerCase() : [];
  });
}

/**
 * @param {Hit} hit
 * @param {{ before: number, after: number }} limits
 * @returns {Lookup<Omit<SearchResult, "rank">>}
 */
function* withContext(hit, limits) {
  const own = eventOf(hit.document);
  const before = yield* neighbours(own.event, { direction: "b", limit: limits.before });
  const after = yield* neighbours(own.event, { direction: "f", limit: limits.after });
  // Of a sender's profiles the last here wins, which makes it that of the result or of a near event.
  const senders = [...after.toReversed(), ...before.toReversed(), own];
  const context = {
    events_before: before.map(({ event }) => event),
    events_after: after.map(({ event }) => event),
    profile_info: Object.fromEntries(senders.map(({ event, profile }) => [event.sender, profile])),
  };
  return { result: own.event, context };
}

/**
 * @param {unknown} given
 * @returns {Lookup<SearchResults>}
 */
function* search(given) {
  const args = checkObject(given, "The argument");
  const term = checkString(args.search_term, "search_term");
  const limit = checkCount(args.limit ?? DEFAULT_LIMIT, "limit");
  const contextLimits = {
    before: checkCount(args.before_limit ?? 0, "before_limit"),
    after: checkCount(args.after_limit ?? 0, "after_limit"),
  };
  const position = checkPosition(args);

  const texts = TEXTS.filter((text) => position.keys.includes(text.key));
  const within = texts.map((text) => text.attribute);
  /** @type {Query[]} */
  const filter = [{ or: texts.map((text) => ({ attribute: "record_type", equals: text.type })) }];
  if (position.room_id !== null) filter.push(inRoom(position.room_id));
  const page = yield {
    query: term,
    options: {
      within,
      filter,
      limit,
      after: position.after,
      sort: position.order_by_recency ? timeOrder("b") : undefined,
      select: [...within, "json"],
      // In order of time, near spellings would be mixed in with what was asked for.
      typos: false,
      total: true,
      highlights: true,
    },
  };

  const results = [];
  for (const hit of page.hits) {
    const rank = position.order_by_recency ? 1 : hit.score;
    results.push({ rank, ...(yield* withContext(hit, contextLimits)) });
  }
  // matrix-seshat gives the best matches first by page, but lists each page by ascending rank.
  if (!position.order_by_recency) results.reverse();
  const highlights = [...new Set(page.hits.flatMap(matchedWords))];
  const found = { count: page.total ?? 0, results, highlights };
  if (page.next === undefined) return found;
  const token = JSON.stringify({ ...position, after: page.next });
  return { ...found, next_batch: Buffer.from(token).toString("base64url") };
}

module.exports = { search };
