/**
 * Checks for the cases that tpdm's own editable builder does not support. Any `TpdmError` leaves the job to the
 * backend.
 */
import { isUtf8 } from "node:buffer";
import { TpdmError } from "../../support/errors.js";
import { readIfExists } from "../../support/files.js";
import type { TomlReader } from "../../support/toml-reader.js";

export function requireSupported(condition: unknown, reason: string): asserts condition {
  if (!condition) throw new TpdmError("needs-backend", reason);
}

export function onlyKeys(table: TomlReader, known: readonly string[]): void {
  const other = Object.keys(table.table()).find((key) => !known.includes(key));
  requireSupported(other === undefined, `it sets ${[...table.path, other].join(".")}`);
}

/** A relative path with no wildcard, and nothing in it that two systems could read differently. */
export function isPlainPath(path: string): boolean {
  return path.split("/").every((part) => /^[\w.-]+$/.test(part) && !/^\.+$/.test(part));
}

/** As Python reads a UTF-8 text file. */
export function readPythonText(path: string): string {
  const bytes = readIfExists(path);
  requireSupported(bytes && isUtf8(bytes), `${path} is missing, or is not UTF-8`);
  return bytes.toString().replace(/\r\n?/g, "\n");
}
