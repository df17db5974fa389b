"use strict";

/** @import { Config, RecoveryInfo } from "./types.js" */
/** @import { EventRow } from "./old-database.js" */

const { checkpointDocument, eventDocument } = require("./documents.js");
const { closedError } = require("./errors.js");
const { OldDatabase } = require("./old-database.js");
const {
  ALL_EVENTS,
  IMPORTED_KEY,
  USER_VERSION_KEY,
  checkSettings,
  openStore,
  openUnlessImportIsDue,
  userVersionOf,
} = require("./store.js");
const { Writer } = require("./writer.js");

const EVENTS_PER_COMMIT = 500;

/**
 * The row's event, or none if it is not valid. One such row must not cost the user the rest.
 *
 * @param {EventRow} row
 */
function validEvents(row) {
  try {
    return [eventDocument(JSON.parse(row.source), row)];
  } catch {
    return [];
  }
}

/** Imports a folder's database of matrix-seshat, and leaves its files as they are. */
class SeshatRecovery {
  #store;
  /** @type {OldDatabase | undefined} Absent if there is nothing to import. */
  #old;
  #totalEvents;
  #reindexedEvents = 0;
  #skippedEvents = 0;
  /** @type {Promise<void> | undefined} The reindexing or the shutdown, whichever was asked for. */
  #ending;

  /**
   * @param {string} path
   * @param {Config} [config] As for `Seshat`.
   */
  constructor(path, config) {
    const settings = checkSettings(path, config);
    const current = openUnlessImportIsDue(settings);
    try {
      this.#old = current ? undefined : new OldDatabase(settings.path, settings.secret.passphrase);
      this.#totalEvents = this.#old?.eventCount() ?? current?.countSync(ALL_EVENTS) ?? 0;
      this.#store = current ?? openStore(settings);
    } catch (error) {
      this.#old?.close();
      current?.closeSync();
      throw error;
    }
  }

  /** @returns {RecoveryInfo} */
  info() {
    const handled = this.#reindexedEvents + this.#skippedEvents;
    return {
      totalEvents: this.#totalEvents,
      reindexedEvents: this.#reindexedEvents,
      skippedEvents: this.#skippedEvents,
      done: this.#totalEvents === 0 ? 1 : handled / this.#totalEvents,
    };
  }

  async getUserVersion() {
    if (this.#ending) throw closedError();
    return this.#old ? this.#old.userVersion() : userVersionOf(this.#store);
  }

  /**
   * Makes the folder ready for `Seshat`, and closes it. An import that was cut short is taken up
   * again. With nothing to import, it moves the index to Siltstone's newest analyser.
   */
  async reindex() {
    if (this.#ending) throw new TypeError("A reindex has been already done");
    const work = this.#old ? this.#import(this.#old) : this.#upgrade();
    this.#ending = work.finally(() => this.#close());
    await this.#ending;
  }

  /** Closes the folder, after any reindexing that is under way. */
  async shutdown() {
    // A failure to reindex is reported by `reindex`.
    await (this.#ending ? Promise.allSettled([this.#ending]) : (this.#ending = this.#close()));
  }

  /** @param {OldDatabase} old */
  async #import(old) {
    const writer = new Writer(this.#store);
    for (const rows of old.eventBatches(EVENTS_PER_COMMIT)) {
      const events = rows.flatMap(validEvents);
      await writer.write({ events });
      this.#reindexedEvents += events.length;
      this.#skippedEvents += rows.length - events.length;
    }
    const newCheckpoints = old.checkpoints().map(checkpointDocument);
    const meta = { [USER_VERSION_KEY]: String(old.userVersion()), [IMPORTED_KEY]: "true" };
    // After the last commit, nothing would clear away a copy that a kill left behind.
    old.close();
    await writer.write({ newCheckpoints, meta });
  }

  async #upgrade() {
    await this.#store.upgrade();
    this.#reindexedEvents = this.#totalEvents;
  }

  async #close() {
    this.#old?.close();
    await this.#store.close();
  }
}

module.exports = { SeshatRecovery };
