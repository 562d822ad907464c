/**
 * Reads env files as python-dotenv does, since PDM's users wrote them for it. The dotenv package gives other
 * values: it ends one at any `#`, takes backticks for quotes, and has other escapes and no references. So it
 * reads only the statements that python-dotenv rejects, such as `KEY: value`.
 */
import { TpdmError } from "../support/errors.js";
import { expandReferences, type VariableMap, variableName } from "./variables.js";

export interface EnvFile {
  /** In the file's order. A name may repeat, and may lack a value. */
  readonly entries: readonly (readonly [name: string, value: string | undefined])[];
  /** Where each statement that could not be read starts, counting from one. */
  readonly badLines: readonly number[];
}

const ESCAPES: Readonly<Record<string, string>> = {
  a: "\x07",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
};

/** A statement such as `KEY: "one`, whose quotes close on a later line. */
const QUOTED_AFTER_COLON =
  /(?:export[^\S\n]+)?[\w.-]+:[^\S\n]+(["'`])(?:\\.|(?!\1)[^\\])*\1[^\S\n]*(?:#[^\n]*)?(?=\n|$)/sy;

/** `fallback` is dotenv's parser, which the caller loads only for a file that needs it. */
export function parseEnvFile(
  content: string,
  place: string,
  fallback?: (statement: string) => Record<string, string>,
): EnvFile {
  const text = content.replace(/\r\n?/g, "\n");
  const lineAt = (offset: number): number => text.slice(0, offset).split("\n").length;
  if (text.includes("\0")) {
    throw new TpdmError(
      "env-file",
      `${place}:${lineAt(text.indexOf("\0"))}: a variable cannot hold a NUL character`,
    );
  }
  const cursor = new Cursor(text);
  const entries: EnvFile["entries"][number][] = [];
  const badLines: number[] = [];
  let fallbackEnd = 0;
  for (cursor.take(/\s*/y); cursor.offset < text.length; cursor.take(/\s*/y)) {
    const start = cursor.offset;
    if (cursor.take(/(?:export[^\S\n]+)?#[^\n]*/y) !== undefined) continue;
    const entry = readEntry(cursor);
    if (entry) {
      entries.push(entry);
      continue;
    }
    cursor.take(/[^\n]*/y);
    if (start < fallbackEnd) continue;
    QUOTED_AFTER_COLON.lastIndex = start;
    const statement = QUOTED_AFTER_COLON.exec(text)?.[0] ?? text.slice(start, cursor.offset);
    const found = Object.entries(fallback?.(statement) ?? {});
    entries.push(...found);
    if (found.length > 0) fallbackEnd = start + statement.length;
    else badLines.push(lineAt(start));
  }
  return { entries, badLines };
}

/** Adds the file's variables. Without `override`, one that is already set wins, in references too. */
export function applyEnvFile({ entries }: EnvFile, variables: VariableMap, override: boolean): void {
  const own: VariableMap = new Map();
  const scopes = override ? [own, variables] : [variables, own];
  for (const [name, value] of entries)
    own.set(variableName(name), value && expandReferences(value, ...scopes));
  for (const [name, value] of own) {
    if (value !== undefined && (override || !variables.has(name))) variables.set(name, value);
  }
}

function readEntry(cursor: Cursor): EnvFile["entries"][number] | undefined {
  cursor.take(/export[^\S\n]+/y);
  const name = cursor.take(cursor.next === "'" ? /'([^']+)'/y : /[^=#\s]+/y);
  if (name === undefined) return undefined;
  const hasValue = cursor.take(/[^\S\n]*=/y) !== undefined;
  const value = hasValue ? readValue(cursor) : undefined;
  if (hasValue && value === undefined) return undefined;
  return cursor.take(/[^\S\n]*(?:#[^\n]*)?(?:\n|$)/y) === undefined ? undefined : [name, value];
}

function readValue(cursor: Cursor): string | undefined {
  if (cursor.take(/[^\S\n]*/y) && cursor.next === "#") return "";
  if (cursor.next === "'") return cursor.take(/'([^'\\]*(?:\\.[^'\\]*)*)'/sy)?.replace(/\\([\\'])/g, "$1");
  if (cursor.next === '"') {
    const quoted = cursor.take(/"([^"\\]*(?:\\.[^"\\]*)*)"/sy);
    return quoted?.replace(/\\([\\'"abfnrtv])/g, (_, char: string) => ESCAPES[char] ?? char);
  }
  return cursor
    .take(/[^\n]*/y)
    ?.replace(/\s#.*/s, "")
    .trimEnd();
}

class Cursor {
  offset = 0;

  constructor(private readonly text: string) {}

  get next(): string | undefined {
    return this.text[this.offset];
  }

  /** Moves past a sticky pattern, and gives its group or else all that it matched. */
  take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.offset;
    const match = pattern.exec(this.text);
    if (match) this.offset = pattern.lastIndex;
    return match?.[1] ?? match?.[0];
  }
}
