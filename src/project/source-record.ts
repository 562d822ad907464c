/**
 * Records the state of the files that a local build depended on, and tells later whether they have changed.
 *
 * A file whose size and times are as recorded is not read. Any other is compared by content, so that a checkout
 * or a Docker layer, which change only times, cause no build.
 */

import { readFileSync, statSync } from "node:fs";
import { basename, dirname, relative } from "node:path";
import { isFile, isInside, toPosix } from "../support/files.js";
import { sha256 } from "../support/hash.js";
import { PROJECT_FILE } from "./project.js";
import { isByproduct, listSourceFiles } from "./source-tree.js";

/** Which files of the tree count, beyond those that the backend was seen to open. */
export type ScanScope = "all" | "all-but-modules" | "none";

/** The size and times, and the digest of the content. Both are empty for an absent file. */
type FileState = readonly [stats: string, digest: string];

export interface SourceRecord {
  readonly folder: string;
  readonly scope: ScanScope;
  /** By path from `folder`. */
  readonly files: Readonly<Record<string, FileState>>;
}

/** The absolute paths that a backend opened. */
export interface FileAccess {
  readonly read: readonly string[];
  readonly written: readonly string[];
}

/** A larger file is known by its size and time alone. */
const LARGEST_HASHED = 2 ** 23;
const COMPILED = /\.(so|pyd|dylib|dll|o|a|lib)$/;

export function recordSources(folder: string, scope: ScanScope): SourceRecord {
  return { folder, scope, files: statesOf(folder, scan(folder, scope), {}) };
}

export function recordFile(path: string): SourceRecord {
  return { folder: dirname(path), scope: "none", files: statesOf(dirname(path), [basename(path)], {}) };
}

/** The record to keep once a build that started from `before` has ended. */
export function recordAfterBuild(before: SourceRecord, access: FileAccess): SourceRecord {
  const { folder, scope } = before;
  const inTree = (paths: readonly string[]): string[] =>
    paths.map((path) => toPosix(relative(folder, path))).filter((path) => !isByproduct(folder, path));
  const written = new Set(inTree(access.written.filter((path) => isInside(folder, path) && isFile(path))));
  // The metadata fingerprint covers the parts of this file that a plain editable depends on.
  const read = inTree(access.read).filter((path) => scope !== "none" || path !== PROJECT_FILE);
  const files = statesOf(folder, [...scan(folder, scope), ...read, ...written], before.files);
  for (const [path, state] of Object.entries(before.files)) {
    // The user may have saved this file while the build ran, and the next sync must then build again.
    const isOutput = written.has(path) || COMPILED.test(path);
    if (!isOutput && files[path]?.[1] !== state[1]) files[path] = state;
  }
  return { folder, scope, files };
}

export function isUnchanged({ folder, scope, files }: SourceRecord): boolean {
  for (const [path, state] of Object.entries(files))
    if (stateOf(`${folder}/${path}`, state)[1] !== state[1]) return false;
  return scan(folder, scope, files).every((path) => Object.hasOwn(files, path));
}

/** A digest of a whole package's sources, for use in a cache key. */
export function sourcesDigest(folder: string): string {
  const states = Object.entries(recordSources(folder, "all").files);
  return sha256(JSON.stringify(states.map(([path, [, digest]]) => [path, digest]).sort()));
}

function scan(folder: string, scope: ScanScope, known?: SourceRecord["files"]): string[] {
  return scope === "none" ? [] : listSourceFiles(folder, { skipsModules: scope !== "all", known });
}

function statesOf(
  folder: string,
  paths: readonly string[],
  known: SourceRecord["files"],
): Record<string, FileState> {
  return Object.fromEntries(paths.map((path) => [path, stateOf(`${folder}/${path}`, known[path])]));
}

function stateOf(path: string, known: FileState | undefined): FileState {
  try {
    const found = statSync(path, { throwIfNoEntry: false });
    if (!found?.isFile()) return ["", ""];
    const { size, mtimeMs, ctimeMs, mode } = found;
    const stats = `${size} ${mtimeMs} ${ctimeMs}`;
    if (known?.[0] === stats) return known;
    const content = size > LARGEST_HASHED ? `${size} ${mtimeMs}` : sha256(readFileSync(path)).slice(0, 20);
    return [stats, mode & 0o100 ? `x${content}` : content];
  } catch {
    // No build can read it either.
    return ["", ""];
  }
}
