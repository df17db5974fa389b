// Checks of arguments that several methods share.

"use strict";

/**
 * @param {unknown} value
 * @returns {value is Record<string, unknown>}
 */
function isObject(value) {
  return typeof value === "object" && value !== null;
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function checkObject(value, name) {
  if (!isObject(value)) throw new TypeError(`${name} must be an object`);
  return value;
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function checkString(value, name) {
  if (typeof value !== "string") throw new TypeError(`${name} must be a string`);
  return value;
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function checkBoolean(value, name) {
  if (typeof value !== "boolean") throw new TypeError(`${name} must be true or false`);
  return value;
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function checkCount(value, name) {
  if (typeof value !== "number" || !Number.isSafeInteger(value) || value < 0) {
    throw new TypeError(`${name} must be a whole number, 0 or more`);
  }
  return value;
}

/**
 * @param {unknown} value
 * @param {"checkpoint" | "load"} purpose
 * @returns {"b" | "f"}
 */
function checkDirection(value, purpose) {
  const direction = checkString(value ?? "", "direction").toLowerCase();
  if (["", "b", "backward", "backwards"].includes(direction)) return "b";
  if (["f", "forward", "forwards"].includes(direction)) return "f";
  throw new Error(`Unknown ${purpose} direction ${direction}`);
}

module.exports = { isObject, checkObject, checkString, checkBoolean, checkCount, checkDirection };
