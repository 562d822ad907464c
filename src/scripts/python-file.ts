/** Tells whether the first word of a command names a Python file, which tpdm then starts with the right Python. */
import { closeSync, openSync, readFileSync, readSync } from "node:fs";
import { basename } from "node:path";
import { isFile } from "../support/files.js";

/** Such as `#!/usr/bin/env -S tpdm run -q`. Starting that file as a program would start tpdm again, without end. */
const STARTS_TPDM = /^#!.*\bt?pdm run( +-\S+( +[^-\s]\S*)?)*\s*$/;
const STARTS_PYTHON = /^#!(\S*\/env +)?\S*\bpython[\d.]*\s*$/;

/** Without `.py`, the word must be a path, so that a file never hides a program on PATH. */
export function isPythonFile(word: string, path: string): boolean {
  if (word.endsWith(".py")) return isFile(path);
  if (basename(word) === word || !isFile(path)) return false;
  const line = firstLine(path);
  return STARTS_TPDM.test(line) || (STARTS_PYTHON.test(line) && readFileSync(path).includes("# /// script"));
}

/** A program may be executable without being readable, and then has no first line. */
function firstLine(path: string): string {
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    const head = Buffer.alloc(256);
    return head.toString("latin1", 0, readSync(file, head)).split("\n")[0] ?? "";
  } catch {
    return "";
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
