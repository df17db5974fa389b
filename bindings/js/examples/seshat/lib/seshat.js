"use strict";

/** @import { NativeStore } from "siltstone" */
/** @import { EventDocument } from "./documents.js" */
/** @import { Write } from "./plans.js" */
/** @import * as types from "./types.js" */

const { rm } = require("node:fs/promises");

const { checkObject, checkString } = require("./checks.js");
const {
  CHECKPOINT_TYPE,
  checkpointDocument,
  checkpointOf,
  eventDocument,
} = require("./documents.js");
const { ReindexError, closedError } = require("./errors.js");
const { allMatches, run, runSync } = require("./lookups.js");
const { search } = require("./search.js");
const {
  ALL_EVENTS,
  USER_VERSION_KEY,
  checkSettings,
  openUnlessImportIsDue,
  siltstone,
  userVersionOf,
} = require("./store.js");
const { fileEvents, inRoom } = require("./timeline.js");
const { Writer } = require("./writer.js");

/**
 * @param {unknown} events
 * @param {unknown} newCheckpoint
 * @param {unknown} oldCheckpoint
 * @returns {Write}
 */
function historicWrite(events, newCheckpoint, oldCheckpoint) {
  if (!Array.isArray(events)) throw new TypeError("The events must be an array");
  const entries = events.map((entry) => checkObject(entry, "Each of the events"));
  return {
    events: entries.map(({ event, profile }) => eventDocument(event, profile)),
    newCheckpoints: newCheckpoint === null ? [] : [checkpointDocument(newCheckpoint)],
    oldCheckpoint: oldCheckpoint === null ? undefined : checkpointDocument(oldCheckpoint),
  };
}

/** A database of Matrix events that can be searched. A write is durable and visible when it ends. */
class Seshat {
  #path;
  #store;
  #writer;
  /** @type {Set<EventDocument>} Events stay here until a commit of them has succeeded. */
  #queue = new Set();
  /** @type {Set<Promise<unknown>>} */
  #reads = new Set();
  #isClosed = false;

  /**
   * Opens or creates the database in a folder of its own.
   *
   * @param {string} path
   * @param {types.Config} [config]
   * @throws {ReindexError} If the folder has a database of matrix-seshat that is not yet imported.
   */
  constructor(path, config) {
    const settings = checkSettings(path, config);
    const store = openUnlessImportIsDue(settings);
    if (store === undefined) throw new ReindexError();
    this.#path = settings.path;
    this.#store = store;
    this.#writer = new Writer(store);
  }

  /**
   * Queues an event for the next commit.
   *
   * @param {types.MatrixEvent} event
   * @param {types.Profile} [profile]
   */
  addEvent(event, profile) {
    const document = eventDocument(event, profile);
    this.#checkOpen();
    this.#queue.add(document);
  }

  /**
   * Deletes an event and its edits, queued or stored. No commit need follow.
   *
   * @param {string} eventId
   * @returns {Promise<boolean>} Always false, which callers take as a hint that they may commit.
   */
  async deleteEvent(eventId) {
    checkString(eventId, "The event id");
    this.#checkOpen();
    for (const queued of this.#queue) {
      if (queued.event_id === eventId || queued.replaces === eventId) this.#queue.delete(queued);
    }
    await this.#writer.write({ deletedEventId: eventId });
    return false;
  }

  /** Writes the queued events. If that fails, they stay queued. */
  async commit() {
    this.#checkOpen();
    const events = [...this.#queue];
    await this.#writer.write({ events });
    for (const event of events) this.#queue.delete(event);
  }

  /** @param {boolean} wait Whether to block. If not, the commit is only started. */
  commitSync(wait = false) {
    this.#checkOpen();
    if (wait) {
      this.#writer.writeSync({ events: [...this.#queue] });
      this.#queue.clear();
    } else {
      // After a failure the events are still queued, so the next commit writes or reports them.
      this.commit().catch(() => undefined);
    }
  }

  /** Has nothing to do, as every search sees the latest commit. */
  reload() {
    this.#checkOpen();
  }

  /** @param {types.SearchArguments} args */
  search(args) {
    return this.#read((store) => run(store, search(args)));
  }

  /** @param {types.SearchArguments} args */
  searchSync(args) {
    this.#checkOpen();
    return runSync(this.#store, search(args));
  }

  /**
   * Adds events from a room's history and moves the crawler's checkpoint, in one commit.
   *
   * @param {types.EventWithProfile[]} events
   * @param {types.Checkpoint | null} newCheckpoint
   * @param {types.Checkpoint | null} oldCheckpoint
   * @returns {Promise<boolean>} Whether there were events, and the database knew them all.
   */
  async addHistoricEvents(events, newCheckpoint = null, oldCheckpoint = null) {
    this.#checkOpen();
    return this.#writer.write(historicWrite(events, newCheckpoint, oldCheckpoint));
  }

  /**
   * As `addHistoricEvents`, but blocking.
   *
   * @param {types.EventWithProfile[]} events
   * @param {types.Checkpoint | null} newCheckpoint
   * @param {types.Checkpoint | null} oldCheckpoint
   */
  addHistoricEventsSync(events, newCheckpoint = null, oldCheckpoint = null) {
    this.#checkOpen();
    return this.#writer.writeSync(historicWrite(events, newCheckpoint, oldCheckpoint));
  }

  /** @param {types.Checkpoint} checkpoint */
  addCrawlerCheckpoint(checkpoint) {
    return this.addHistoricEvents([], checkpoint);
  }

  /** @param {types.Checkpoint} checkpoint */
  removeCrawlerCheckpoint(checkpoint) {
    return this.addHistoricEvents([], null, checkpoint);
  }

  /** The crawler's checkpoints, of all rooms. */
  async loadCheckpoints() {
    const lookup = allMatches({ attribute: "record_type", equals: CHECKPOINT_TYPE }, ["json"]);
    return (await this.#read((store) => run(store, lookup))).map(checkpointOf);
  }

  /**
   * A room's messages that are files, images, audio or video.
   *
   * @param {types.FileArguments} args
   */
  loadFileEvents(args) {
    return this.#read((store) => run(store, fileEvents(args)));
  }

  /** The bytes that the database takes on disk, without any old files of matrix-seshat. */
  getSize() {
    return this.#read(async (store) => (await store.stats()).bytes);
  }

  /** @returns {Promise<types.DatabaseStats>} */
  getStats() {
    return this.#read(async (store) => {
      const options = { limit: 0, total: true, facets: ["room_id"], facetLimit: 1 };
      const { total = 0, distinct } = await store.search(ALL_EVENTS, options);
      const { bytes } = await store.stats();
      return { size: bytes, eventCount: total, roomCount: distinct?.room_id ?? 0 };
    });
  }

  /** Whether no event is stored. */
  isEmpty() {
    return this.#read(async (store) => (await store.count(ALL_EVENTS)) === 0);
  }

  /**
   * Whether any event of the room is stored.
   *
   * @param {string} roomId
   */
  isRoomIndexed(roomId) {
    return this.#read(
      async (store) => (await store.count(inRoom(checkString(roomId, "The room id")))) > 0,
    );
  }

  /** A number that is the app's to set. It starts as 0. */
  getUserVersion() {
    return this.#read(userVersionOf);
  }

  /** @param {number} version */
  async setUserVersion(version) {
    if (!Number.isSafeInteger(version)) throw new TypeError("The version must be a whole number");
    this.#checkOpen();
    await this.#writer.write({ meta: { [USER_VERSION_KEY]: String(version) } });
  }

  /**
   * Changes the passphrase of an encrypted database, and shuts it down.
   *
   * @param {string} passphrase
   */
  async changePassphrase(passphrase) {
    checkString(passphrase, "The passphrase");
    await this.#close(() => this.#store.rekey({ passphrase }));
  }

  /** Commits the queued events, and closes the database. */
  shutdown() {
    return this.#close();
  }

  /** Closes the database, and removes its folder with everything in it. */
  async delete() {
    this.#queue.clear();
    await this.#close();
    // This removes the keys first, so that what an interruption leaves cannot be read.
    await siltstone.destroy({ path: this.#path });
    await rm(this.#path, { recursive: true, force: true });
  }

  #checkOpen() {
    if (this.#isClosed) throw closedError();
  }

  /**
   * @template T
   * @param {(store: NativeStore) => Promise<T>} work
   */
  async #read(work) {
    this.#checkOpen();
    const done = work(this.#store);
    this.#reads.add(done);
    return done.finally(() => this.#reads.delete(done));
  }

  /** @param {() => Promise<void>} [last] Runs when every earlier call has ended. */
  async #close(last) {
    this.#checkOpen();
    // Writes end in order, so this one also waits for the others.
    const committed = this.commit();
    this.#isClosed = true;
    try {
      await Promise.allSettled([committed, ...this.#reads]);
      await committed;
      await last?.();
    } finally {
      await this.#store.close();
    }
  }
}

module.exports = { Seshat };
