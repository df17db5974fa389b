"use strict";

const { ReindexError } = require("./lib/errors.js");
const { SeshatRecovery } = require("./lib/recovery.js");
const { Seshat } = require("./lib/seshat.js");

module.exports = { Seshat, SeshatRecovery, ReindexError };
