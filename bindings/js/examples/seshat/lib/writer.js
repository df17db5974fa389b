"use strict";

/** @import { NativeStore } from "siltstone" */
/** @import { Plan, Write } from "./plans.js" */

const { run, runSync } = require("./lookups.js");
const { plan } = require("./plans.js");

/**
 * @typedef {object} Job
 * @property {Write} write
 * @property {Plan} [plan] Set before its commit starts.
 * @property {AbortController} takenOver Aborted when a blocking write finishes the job instead.
 * @property {(allKnown: boolean) => void} resolve
 * @property {(error: unknown) => void} reject
 */

/** @param {Plan} plan */
function isEmpty({ changes }) {
  return changes.put.length + changes.delete.length + Object.keys(changes.setMeta).length === 0;
}

/** Commits writes one at a time in the order of their calls, whether they block or not. */
class Writer {
  #store;
  /** @type {Set<Job>} The unfinished jobs, oldest first. */
  #jobs = new Set();
  #last = Promise.resolve();

  /** @param {NativeStore} store */
  constructor(store) {
    this.#store = store;
  }

  /**
   * @param {Write} write
   * @returns {Promise<boolean>} Whether there were events, and all were stored already.
   */
  write(write) {
    return new Promise((resolve, reject) => {
      const job = { write, takenOver: new AbortController(), resolve, reject };
      this.#jobs.add(job);
      this.#last = this.#last.then(() => this.#finish(job));
    });
  }

  /**
   * As `write`. Earlier writes cannot go on while the thread is blocked, so it finishes them first.
   *
   * @param {Write} write
   */
  writeSync(write) {
    for (const job of this.#jobs) {
      // The job's own commit now either runs before the one below, or never.
      job.takenOver.abort();
      try {
        job.resolve(this.#commitSync(job.plan ?? runSync(this.#store, plan(job.write))));
      } catch (error) {
        job.reject(error);
      }
    }
    this.#jobs.clear();
    return this.#commitSync(runSync(this.#store, plan(write)));
  }

  /** @param {Job} job */
  async #finish(job) {
    const { signal } = job.takenOver;
    try {
      signal.throwIfAborted();
      job.plan = await run(this.#store, plan(job.write));
      signal.throwIfAborted();
      if (!isEmpty(job.plan)) await this.#store.commit(job.plan.changes, { signal });
      job.resolve(job.plan.allKnown);
    } catch (error) {
      // This does nothing to a job that was taken over, whose promise is settled.
      job.reject(error);
    }
    this.#jobs.delete(job);
  }

  /** @param {Plan} plan */
  #commitSync(plan) {
    if (isEmpty(plan)) return plan.allKnown;
    this.#store.transactionSync((tx) => {
      tx.put(plan.changes.put);
      tx.delete(plan.changes.delete);
      for (const [key, value] of Object.entries(plan.changes.setMeta)) tx.setMeta(key, value);
    });
    return plan.allKnown;
  }
}

module.exports = { Writer };
