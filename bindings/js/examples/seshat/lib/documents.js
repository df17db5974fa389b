// How events and checkpoints are kept as documents.

"use strict";

/** @import { Document, Schema } from "siltstone" */
/** @import { Checkpoint, EventWithProfile } from "./types.js" */

const { createHash } = require("node:crypto");

const { checkBoolean, checkDirection, checkObject, checkString, isObject } = require("./checks.js");

/** For each type of event, the member of its content that is searched, and its attribute's name. */
const TEXT_BY_TYPE = new Map([
  ["m.room.message", "body"],
  ["m.room.topic", "topic"],
  ["m.room.name", "name"],
]);
const FILE_MSGTYPES = ["m.audio", "m.file", "m.image", "m.video"];
const CHECKPOINT_TYPE = "checkpoint";

// Both limits are far above Matrix's and below Siltstone's, so that no event that was accepted
// into the queue can fail the commit of the others.
const IDENTIFIER_BYTES = 1000;
const EVENT_BYTES = 8 << 20;

/**
 * @typedef {Document & { event_id: string, room_id: string, sender: string, replaces?: string }} EventDocument
 *   `replaces` is the id of the event that this one edits.
 */

/**
 * @param {string} language
 * @returns {Schema}
 */
function schemaFor(language) {
  // The index holds the stems of the first language. The others can change at any opening.
  const text = /** @type {const} */ ({ kind: "text", language: `english,${language}` });
  return {
    shardBy: "server_ts",
    attributes: {
      body: text,
      topic: text,
      name: text,
      record_type: "tag",
      event_id: "tag",
      room_id: "tag",
      sender: "tag",
      replaces: "tag",
      has_file: "boolean",
      server_ts: "signed",
      json: { kind: "text", indexed: false },
    },
  };
}

/** @param {string} eventId */
function documentId(eventId) {
  return `event:${eventId}`;
}

/**
 * @param {unknown} value
 * @returns {value is string}
 */
function isIdentifier(value) {
  const hasLoneSurrogate = typeof value === "string" && /\p{Surrogate}/u.test(value);
  return (
    typeof value === "string" && !hasLoneSurrogate && Buffer.byteLength(value) <= IDENTIFIER_BYTES
  );
}

/** @param {string} member */
function lacking(member) {
  return new TypeError(`Event doesn't contain a valid ${member}`);
}

/**
 * Checks an event and copies it. Callers rely on the messages, and on which fault is named first.
 *
 * @param {unknown} given
 * @param {unknown} profile
 * @returns {EventDocument}
 */
function eventDocument(given, profile) {
  const event = checkObject(given, "The event");
  const { sender, event_id, origin_server_ts, room_id, content, type } = event;
  if (!isIdentifier(sender)) throw lacking("sender");
  if (!isIdentifier(event_id)) throw lacking("event id");
  const timestamp = typeof origin_server_ts === "number" ? Math.trunc(origin_server_ts) : NaN;
  if (!Number.isSafeInteger(timestamp)) throw lacking("timestamp");
  if (!isIdentifier(room_id)) throw lacking("room id");
  if (!isObject(content)) throw new TypeError("Event doesn't contain any content");
  if (typeof type !== "string") throw lacking("type");
  const attribute = TEXT_BY_TYPE.get(type);
  if (attribute === undefined) throw new TypeError(`Unsupported event type ${type}`);
  const text = content[attribute];
  if (typeof text !== "string") throw lacking(attribute);
  const msgtype = type === "m.room.message" ? content.msgtype : "";
  if (typeof msgtype !== "string") {
    throw new TypeError("m.room.message event doesn't contain a valid msgtype");
  }
  const json = JSON.stringify({ event, profile: checkProfile(profile) });
  if (Buffer.byteLength(json) > EVENT_BYTES) throw new TypeError("Event is too large");
  const replaces = editedEventId(content);
  return {
    id: documentId(event_id),
    [attribute]: text,
    record_type: type,
    event_id,
    room_id,
    sender,
    replaces: replaces === event_id ? undefined : replaces,
    has_file: FILE_MSGTYPES.includes(msgtype),
    server_ts: timestamp,
    json,
  };
}

/** @param {unknown} profile */
function checkProfile(profile) {
  const members = checkObject(profile ?? {}, "The profile");
  const displayname = members.displayname ?? "";
  const avatar_url = members.avatar_url ?? "";
  if (typeof displayname !== "string") throw new TypeError("Event has an invalid display name");
  if (typeof avatar_url !== "string") throw new TypeError("Event has an invalid avatar URL");
  return { displayname, avatar_url };
}

/** @param {Record<string, unknown>} content */
function editedEventId(content) {
  const relation = content["m.relates_to"];
  if (!isObject(relation) || relation.rel_type !== "m.replace") return undefined;
  return isIdentifier(relation.event_id) ? relation.event_id : undefined;
}

/**
 * Checkpoints are documents, since an account can have more rooms than a store has meta keys.
 * Equal checkpoints get the same id.
 *
 * @param {unknown} given
 * @returns {Document}
 */
function checkpointDocument(given) {
  const { roomId, token, fullCrawl, direction } = checkObject(given, "A checkpoint");
  const json = JSON.stringify({
    roomId: checkString(roomId, "roomId"),
    token: checkString(token, "token"),
    fullCrawl: checkBoolean(fullCrawl ?? false, "fullCrawl"),
    direction: checkDirection(direction, "checkpoint"),
  });
  const id = `checkpoint:${createHash("sha256").update(json).digest("base64url")}`;
  return { id, record_type: CHECKPOINT_TYPE, server_ts: Date.now(), json };
}

/**
 * @param {Document | undefined} document
 * @returns {unknown}
 */
function payloadOf(document) {
  return JSON.parse(checkString(document?.json, "A stored record"));
}

/** @param {Document | undefined} document */
function eventOf(document) {
  return /** @type {Required<EventWithProfile>} */ (payloadOf(document));
}

/** @param {Document | undefined} document */
function checkpointOf(document) {
  return /** @type {Required<Checkpoint>} */ (payloadOf(document));
}

module.exports = {
  CHECKPOINT_TYPE,
  TEXT_BY_TYPE,
  checkpointDocument,
  checkpointOf,
  documentId,
  eventDocument,
  eventOf,
  schemaFor,
};
