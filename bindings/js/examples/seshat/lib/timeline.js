// A room's events in order of time: the context of a result, and the list of files.

"use strict";

/** @import { Query, SortKey } from "siltstone" */
/** @import { Lookup } from "./lookups.js" */
/** @import { EventWithProfile, MatrixEvent } from "./types.js" */

const { checkCount, checkDirection, checkObject, checkString } = require("./checks.js");
const { documentId, eventOf } = require("./documents.js");
const { hasCode } = require("./errors.js");

/** @type {Query} */
const HAS_FILE = { attribute: "has_file", equals: true };

/**
 * Ids order the events of one millisecond, so that each direction is the reverse of the other.
 *
 * @param {"b" | "f"} direction
 * @returns {SortKey[]}
 */
function timeOrder(direction) {
  return ["server_ts", "event_id"].map((attribute) => ({
    attribute,
    descending: direction === "b",
  }));
}

/**
 * @param {string} roomId
 * @returns {Query}
 */
function inRoom(roomId) {
  return { attribute: "room_id", value: roomId };
}

/**
 * The events next to `anchor` in its room, the nearest first.
 *
 * @param {MatrixEvent} anchor
 * @param {{ direction: "b" | "f", limit: number, only?: Query }} options
 * @returns {Lookup<Required<EventWithProfile>[]>}
 */
function* neighbours(anchor, { direction, limit, only }) {
  const conditions = [inRoom(anchor.room_id)];
  if (only) conditions.push(only);
  const afterId = documentId(anchor.event_id);
  const options = { sort: timeOrder(direction), select: ["json"], afterId, limit };
  try {
    const page = yield { query: { and: conditions }, options };
    return page.hits.map((hit) => eventOf(hit.document));
  } catch (error) {
    // The anchor has been deleted since it was found.
    if (hasCode(error, "notFound")) return [];
    throw error;
  }
}

/**
 * @param {unknown} given
 * @returns {Lookup<Required<EventWithProfile>[]>}
 */
function* fileEvents(given) {
  const args = checkObject(given, "The argument");
  const room = inRoom(checkString(args.roomId, "roomId"));
  const limit = checkCount(args.limit, "limit");
  const direction = checkDirection(args.direction, "load");
  const select = ["json"];
  if (args.fromEvent === undefined || args.fromEvent === null) {
    const options = { sort: timeOrder("b"), select, limit };
    const newest = yield { query: { and: [room, HAS_FILE] }, options };
    return newest.hits.map((hit) => eventOf(hit.document));
  }
  const eventId = checkString(args.fromEvent, "fromEvent");
  const page = yield { query: { and: [room, { id: documentId(eventId) }] }, options: { select } };
  if (page.hits[0] === undefined) throw new TypeError(`The room has no event ${eventId}`);
  const anchor = eventOf(page.hits[0].document).event;
  return yield* neighbours(anchor, { direction, limit, only: HAS_FILE });
}

module.exports = { fileEvents, inRoom, neighbours, timeOrder };
