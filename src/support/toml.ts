/** Parses TOML with errors that name the place, and formats TOML values. */
import { parse, TomlError } from "smol-toml";
import { excerpt, TpdmError } from "./errors.js";
import { LIMITS } from "./limits.js";

export type TomlValue = string | number | bigint | boolean | Date | readonly TomlValue[] | TomlTable;
export interface TomlTable {
  readonly [key: string]: TomlValue | undefined;
}
export type KeyPath = readonly (string | number)[];

export function parseToml(text: string, place: string): TomlTable {
  try {
    return parse(text, { maxDepth: LIMITS.tomlDepth, integersAsBigInt: "asNeeded" }) as TomlTable;
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const reason = (error.message.split("\n")[0] ?? "").replace("Invalid TOML document: ", "");
    const line = text.split(/\r?\n/)[error.line - 1] ?? "";
    throw new TpdmError("invalid-toml", `${place}:${error.line}:${error.column}: invalid TOML: ${reason}`, {
      detail: excerpt(line, error.column - 1),
      hint: /^(<{7}|={7}|>{7})/.test(line) ? "finish the merge: the file has conflict markers" : undefined,
    });
  }
}

export function isTable(value: unknown): value is TomlTable {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

export function valueAt(root: TomlValue | undefined, path: KeyPath): TomlValue | undefined {
  let value = root;
  for (let i = 0; i < path.length && value !== undefined; i++) {
    const key = path[i] as string | number;
    if (typeof key === "number") value = Array.isArray(value) ? value[key] : undefined;
    else value = isTable(value) && Object.hasOwn(value, key) ? value[key] : undefined;
  }
  return value;
}

const ESCAPES: Readonly<Record<string, string>> = {
  '"': '\\"',
  "\\": "\\\\",
  "\n": "\\n",
  "\r": "\\r",
  "\t": "\\t",
  "\b": "\\b",
  "\f": "\\f",
};

export function formatString(text: string): string {
  if (!/[^ !#-[\]-~]/.test(text)) return `"${text}"`;
  const escaped = text.replace(
    /["\\]|[^ -~\u0080-\uffff]/g,
    (char) => ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  return `"${escaped}"`;
}

export function formatKey(key: string): string {
  return /^[\w-]+$/.test(key) ? key : formatString(key);
}

/** `project.dependencies[2]` */
export function formatKeyPath(path: KeyPath): string {
  return path
    .map((key, i) => (typeof key === "number" ? `[${key}]` : `${i ? "." : ""}${formatKey(key)}`))
    .join("");
}

/** A value on one line. */
export function formatValue(value: TomlValue): string {
  if (typeof value === "string") return formatString(value);
  if (value instanceof Date) return value.toISOString();
  if (Array.isArray(value)) return `[${value.map(formatValue).join(", ")}]`;
  return isTable(value) ? `{${formatPairs(value).join(", ")}}` : String(value);
}

/** An array with an item on each line. */
export function formatBlockArray(items: readonly TomlValue[]): string {
  return items.length === 0 ? "[]" : `[\n${items.map((item) => `    ${formatValue(item)},\n`).join("")}]`;
}

/** `key = value` for each key that has a value. */
export function formatPairs(table: TomlTable): string[] {
  return Object.keys(table)
    .filter((key) => table[key] !== undefined)
    .map((key) => `${formatKey(key)} = ${formatValue(table[key] as TomlValue)}`);
}

/** A table and the tables below it, as blocks with headers. One that holds only tables needs none. */
export function formatTables(path: readonly string[], table: TomlTable, isItem = false): string[] {
  const plain: Record<string, TomlValue | undefined> = {};
  const below: string[] = [];
  for (const [key, value] of Object.entries(table)) {
    if (isTable(value)) below.push(...formatTables([...path, key], value));
    else if (Array.isArray(value) && value.length > 0 && value.every(isTable)) {
      below.push(...value.flatMap((item) => formatTables([...path, key], item, true)));
    } else plain[key] = value;
  }
  const pairs = formatPairs(plain);
  const header = isItem ? `[[${formatKeyPath(path)}]]` : `[${formatKeyPath(path)}]`;
  return isItem || pairs.length > 0 || below.length === 0 ? [[header, ...pairs].join("\n"), ...below] : below;
}
