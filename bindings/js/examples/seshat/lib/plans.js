// Works out what a write changes, from what the store already holds.

"use strict";

/** @import { Document, Query } from "siltstone" */
/** @import { EventDocument } from "./documents.js" */
/** @import { Lookup } from "./lookups.js" */

const { documentId } = require("./documents.js");
const { allMatches } = require("./lookups.js");

/**
 * @typedef {object} Write What a caller asks for. It is committed whole or not at all.
 * @property {EventDocument[]} [events]
 * @property {string} [deletedEventId]
 * @property {Document[]} [newCheckpoints]
 * @property {Document} [oldCheckpoint]
 * @property {Record<string, string>} [meta]
 */

/**
 * @typedef {object} Plan Committing it a second time changes nothing.
 * @property {{ put: Document[], delete: string[], setMeta: Record<string, string> }} changes
 * @property {boolean} allKnown Whether there were events, and all were stored already.
 */

/** Each event is a clause of one query, and a query can have 4096. */
const EVENTS_PER_QUERY = 1000;

/**
 * @param {string} eventId
 * @returns {Query}
 */
function editsOf(eventId) {
  return { attribute: "replaces", equals: eventId };
}

/**
 * An edit and its original have the same key only if they have the same room and sender, so
 * nobody can hide another's message.
 *
 * @param {unknown} originalId
 * @param {Document} document
 */
function editKey(originalId, document) {
  return JSON.stringify([originalId, document.room_id, document.sender]);
}

/**
 * The stored events that are among `events`, are edited by them, or edit them.
 *
 * @param {EventDocument[]} events
 * @returns {Lookup<Document[]>}
 */
function* relatedEvents(events) {
  const select = ["event_id", "room_id", "sender", "replaces"];
  const found = [];
  for (let start = 0; start < events.length; start += EVENTS_PER_QUERY) {
    const some = events.slice(start, start + EVENTS_PER_QUERY);
    const originals = some.flatMap((event) => event.replaces ?? []).map(documentId);
    const ids = [...some.map((event) => event.id), ...originals];
    const edits = some.map((event) => editsOf(event.event_id));
    found.push(yield* allMatches({ or: [{ ids }, ...edits] }, select));
  }
  return found.flat();
}

/**
 * An event that is stored keeps its first content and profile. An edit takes the place of its
 * original, whichever of them arrives first.
 *
 * @param {Write} write
 * @returns {Lookup<Plan>}
 */
function* plan({ events = [], deletedEventId, newCheckpoints = [], oldCheckpoint, meta = {} }) {
  const stored = yield* relatedEvents(events);
  const edits = [...stored, ...events].filter((event) => event.replaces !== undefined);
  const editKeys = new Set(edits.map((edit) => editKey(edit.replaces, edit)));
  /** @param {Document} event */
  const isEdited = (event) => editKeys.has(editKey(event.event_id, event));

  const knownIds = new Set(stored.map((event) => event.id));
  // An original that an edit has replaced is not stored, but it may be new, and older ones too.
  const allKnown = events.length > 0 && events.every((event) => knownIds.has(event.id));
  const fresh = [];
  for (const event of events) {
    if (!knownIds.has(event.id) && !isEdited(event)) fresh.push(event);
    knownIds.add(event.id);
  }

  const deleted = stored.filter(isEdited);
  if (oldCheckpoint) deleted.push(oldCheckpoint);
  if (deletedEventId !== undefined) {
    // The edits of a redacted message hold its text too.
    const query = { or: [{ id: documentId(deletedEventId) }, editsOf(deletedEventId)] };
    deleted.push(...(yield* allMatches(query, [])));
  }
  const changes = {
    put: [...fresh, ...newCheckpoints],
    delete: deleted.map((document) => document.id),
    setMeta: meta,
  };
  return { changes, allKnown };
}

module.exports = { plan };
