/** Puts whole tables into a TOML document, one splice at a time, so that its comments and layout stay. */
import { appendItem, appendTable, removeValue, setValue } from "../project/toml-edit.js";
import {
  formatValue,
  isTable,
  type KeyPath,
  parseToml,
  type TomlTable,
  type TomlValue,
  valueAt,
} from "../support/toml.js";
import { parseSyntax, startsWithPath } from "../support/toml-syntax.js";

/** A table of `[project]` whose keys only make sense together. */
function isIndivisible(path: KeyPath): boolean {
  return path.length === 2 && path[0] === "project" && (path[1] === "license" || path[1] === "readme");
}

export function readValue(text: string, path: KeyPath): TomlValue | undefined {
  return valueAt(parseToml(text, "pyproject.toml"), path);
}

/** Sets a key however it is written now. A value that is already right keeps its spelling. */
export function replaceValue(text: string, path: KeyPath, value: TomlValue | undefined): string {
  if (value === undefined) return removeValue(text, path);
  const existing = readValue(text, path);
  if (existing === undefined) return setValue(text, path, value);
  if (formatValue(existing) === formatValue(value)) return text;
  const isOneValue = parseSyntax(text).entries.some(
    (entry) =>
      entry.node.type !== "TOMLTable" &&
      entry.path.length === path.length &&
      startsWithPath(entry.path, path),
  );
  return setValue(isOneValue ? text : removeValue(text, path), path, value);
}

/** Adds each key of `table`. Arrays gain the items that they lack; `keep` leaves what is there alone. */
export function mergeTable(text: string, path: KeyPath, table: TomlTable, clash: "replace" | "keep"): string {
  // A table's own keys go first, so that its header stands above those of the tables below it.
  const entries = Object.entries(table).sort(([, a], [, b]) => Number(isTable(a)) - Number(isTable(b)));
  let edited = text;
  for (const [key, value] of entries) {
    if (value === undefined) continue;
    const here = [...path, key];
    const existing = readValue(edited, here);
    if (isTable(value) && !isIndivisible(here) && (existing === undefined || isTable(existing))) {
      edited = mergeTable(edited, here, value, clash);
    } else if (existing !== undefined && clash === "keep") continue;
    else if (Array.isArray(value) && Array.isArray(existing)) {
      const known = new Set(existing.map(formatValue));
      for (const item of value) if (!known.has(formatValue(item))) edited = addItem(edited, here, item);
    } else edited = replaceValue(edited, here, value);
  }
  return edited;
}

/** Appends to an array, be it written with brackets or as `[[tables]]`. */
export function addItem(text: string, path: KeyPath, item: TomlValue): string {
  const hasHeaders = parseSyntax(text).entries.some(
    (entry) => entry.node.type === "TOMLTable" && startsWithPath(entry.path, [...path, 0]),
  );
  return hasHeaders && isTable(item)
    ? appendTable(text, path, definedPairs(item))
    : appendItem(text, path, item);
}

export function definedPairs(table: TomlTable): Record<string, TomlValue> {
  return Object.fromEntries(
    Object.entries(table).filter((pair): pair is [string, TomlValue] => pair[1] !== undefined),
  );
}
