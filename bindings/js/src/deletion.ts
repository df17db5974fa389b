// Checks on what selects documents to delete or update. A search ignores a condition that is missing, but
// here that would change more than was written.

import { failure } from "./errors.js";

/** The properties of a query or range without which it matches more. */
const CONDITIONS = new Set([
  ...["word", "phrase", "prefix", "suffix", "substring", "fuzzy", "regex", "id", "exists"],
  ...["attribute", "equals", "gt", "gte", "lt", "lte", "and", "or", "not"],
  ...["all", "value", "filter", "ids"],
]);

type Tree = Record<string, unknown>;

function isTree(value: unknown): value is Tree {
  return typeof value === "object" && value !== null;
}

/** The clauses under `and`, `or`, `not` or `filter`. The engine takes a lone one for a list of one. */
function clauses(group: unknown): Tree[] {
  return [group].flat().filter(isTree);
}

/** Names a condition, at any depth, whose value is null or undefined. */
function findMissing(tree: Tree): string | undefined {
  for (const [name, value] of Object.entries(tree)) {
    if (CONDITIONS.has(name) && (value === undefined || value === null)) return name;
  }
  const children = [tree.and, tree.or, tree.not, tree.filter].flatMap(clauses);
  return children.map(findMissing).find((name) => name !== undefined);
}

export function checkRange(bounds: Tree): void {
  const missing = findMissing(bounds);
  if (missing === undefined) return;
  const advice = "for a range with an open end, leave it out";
  throw failure("invalidArgument", `\`${missing}\` is null or undefined: ${advice}`);
}

/** The query must not contain itself. Other faults of form are left for the engine to report. */
export function checkQuery(query: unknown): void {
  if (typeof query === "string") return;
  if (!isTree(query)) throw failure("invalidQuery", "expected a string or a query object");
  const missing = findMissing(query);
  if (missing !== undefined) {
    throw failure(
      "invalidQuery",
      `\`${missing}\` is null or undefined, so the query cannot delete or update`,
    );
  }
}
