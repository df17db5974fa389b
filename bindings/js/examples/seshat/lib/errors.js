"use strict";

/** The folder holds a database of matrix-seshat, which `SeshatRecovery` must import first. */
class ReindexError extends Error {
  constructor() {
    super("The Seshat database needs to be reindexed.");
    this.name = "ReindexError";
  }
}

function closedError() {
  return new TypeError("Database has been closed or deleted");
}

/**
 * @param {unknown} error
 * @param {string} code
 */
function hasCode(error, code) {
  return typeof error === "object" && error !== null && "code" in error && error.code === code;
}

module.exports = { ReindexError, closedError, hasCode };
