/** Reads, writes and compares files, with errors that are worded for users. */
import {
  accessSync,
  chmodSync,
  closeSync,
  constants,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { dirname, isAbsolute, relative, sep } from "node:path";
import { errorCode, explainSystemError } from "./errors.js";
import { removeTree } from "./runtime/remove-tree.js";

export { removeTree };

export function isMissing(error: unknown): boolean {
  const code = errorCode(error);
  return code === "ENOENT" || code === "ENOTDIR";
}

export function statIfExists(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export function isFolder(path: string): boolean {
  return statIfExists(path)?.isDirectory() ?? false;
}

export function isFile(path: string): boolean {
  return statIfExists(path)?.isFile() ?? false;
}

/** Whether two paths lead to one file or directory, whatever links and mounts lie between. */
export function isSameFile(first: string, second: string): boolean {
  try {
    const [a, b] = [statSync(first, { bigint: true }), statSync(second, { bigint: true })];
    // Some network drives number no files.
    return a.ino === 0n
      ? realpathSync.native(first) === realpathSync.native(second)
      : a.ino === b.ino && a.dev === b.dev;
  } catch {
    return false;
  }
}

export function readIfExists(path: string): Buffer | undefined;
export function readIfExists(path: string, encoding: "utf8"): string | undefined;
export function readIfExists(path: string, encoding?: "utf8"): Buffer | string | undefined {
  try {
    // Checking first is much cheaper than catching the exception.
    return statSync(path, { throwIfNoEntry: false }) && readFileSync(path, encoding);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw explainSystemError(error, path);
  }
}

/** Works like `readIfExists`, and is faster for a file that is nearly always there. */
export function readLikelyFile(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw explainSystemError(error, path);
  }
}

/** Reads up to `length` bytes of a file from `position` on. */
export function readPart(path: string, length: number, position = 0): Buffer {
  const [descriptor, part] = [openSync(path, "r"), Buffer.alloc(length)];
  try {
    return part.subarray(0, readSync(descriptor, part, 0, length, position));
  } finally {
    closeSync(descriptor);
  }
}

/** The names in a directory, sorted; none if there is no such directory. */
export function listFolder(path: string): string[] {
  try {
    return readdirSync(path).sort();
  } catch (error) {
    if (isMissing(error)) return [];
    throw explainSystemError(error, path);
  }
}

/** Makes a directory and those above it. Node's own way reports a read-only or full disk as a missing directory. */
export function makeFolders(path: string): void {
  try {
    mkdirSync(path);
  } catch (error) {
    if (isFolder(path)) return;
    if (errorCode(error) !== "ENOENT" || dirname(path) === path) throw error;
    makeFolders(dirname(path));
    try {
      mkdirSync(path);
    } catch (again) {
      if (!isFolder(path)) throw again;
    }
  }
}

/** On Windows a virus scanner or an indexer holds a new file for a moment, so a refusal there is tried again. */
export function renamePatiently(from: string, to: string): void {
  for (let waitMs = 10; ; waitMs *= 2) {
    try {
      renameSync(from, to);
      return;
    } catch (error) {
      const isHeld = process.platform === "win32" && /^E(PERM|BUSY|ACCES)$/.test(errorCode(error) ?? "");
      if (!isHeld || waitMs > 1000 || isFolder(to)) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, waitMs);
    }
  }
}

/** Whether `path` is `folder` or lies below it, going by the names alone. */
export function isInside(folder: string, path: string): boolean {
  const route = relative(folder, path);
  return route !== ".." && !route.startsWith(`..${sep}`) && !isAbsolute(route);
}

export function toPosix(path: string): string {
  return sep === "/" ? path : path.replaceAll(sep, "/");
}

/** A file name that no other process or call will pick. */
export function uniqueName(): string {
  return `${process.pid}-${Math.random().toString(36).slice(2, 12)}`;
}

/** A list is written part after part. */
type Content = string | Uint8Array | Uint8Array[];

export interface FileWrite {
  readonly path: string;
  /** Undefined deletes the file. */
  readonly content: Content | undefined;
}

/** Readers see the old content or the new, never a part. A link is followed, and the mode is kept. */
export function writeAtomic(path: string, content: Content): void {
  writeTogether([{ path, content }]);
}

/**
 * Writes every file in full before it replaces the first, so a full disk changes none of them.
 * A file that is mounted singly into a container cannot be replaced, and is overwritten in place.
 */
export function writeTogether(writes: readonly FileWrite[]): void {
  const staged: { temporary: string; target: string; parts: readonly (string | Uint8Array)[] }[] = [];
  const inPlace: typeof staged = [];
  let current = "";
  try {
    for (const { path, content } of writes) {
      if (content === undefined) continue;
      current = path;
      const existing = statIfExists(path);
      if (!existing && !isFolder(dirname(path))) makeFolders(dirname(path));
      const target = existing ? realpathSync.native(path) : path;
      const temporary = `${target}.${uniqueName()}.tmp`;
      const file = { temporary, target, parts: Array.isArray(content) ? content : [content] };
      if (existing && isOnReadOnlyMount(target)) accessSync(target, constants.W_OK);
      if (existing && isOnReadOnlyMount(dirname(target))) {
        inPlace.push(file);
        continue;
      }
      staged.push(file);
      writeParts(openSync(temporary, "w", existing?.mode), file.parts);
      if (existing) chmodSync(temporary, existing.mode);
    }
    for (const { target, parts } of inPlace) {
      current = target;
      overwrite(target, parts);
    }
    for (const { temporary, target, parts } of staged) {
      current = target;
      try {
        renamePatiently(temporary, target);
      } catch (error) {
        if (errorCode(error) !== "EBUSY" && errorCode(error) !== "EXDEV") throw error;
        rmSync(temporary);
        overwrite(target, parts);
      }
    }
    for (const { path, content } of writes) if (content === undefined) rmSync(path, { force: true });
  } catch (error) {
    for (const { temporary } of staged) if (statIfExists(temporary)) rmSync(temporary);
    throw explainSystemError(error, current);
  }
}

function isOnReadOnlyMount(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return false;
  } catch (error) {
    return errorCode(error) === "EROFS";
  }
}

function writeParts(descriptor: number, parts: readonly (string | Uint8Array)[]): void {
  try {
    for (const part of parts) writeFileSync(descriptor, part);
  } finally {
    closeSync(descriptor);
  }
}

/** The file is cut to size only afterwards, so that the old content still fits if the disk turns out to be full. */
function overwrite(path: string, parts: readonly (string | Uint8Array)[]): void {
  const put = (content: Buffer): void => {
    writeParts(openSync(path, "r+"), [content]);
    truncateSync(path, content.length);
  };
  const old = readFileSync(path);
  try {
    put(Buffer.concat(parts.map((part) => Buffer.from(part))));
  } catch (error) {
    put(old);
    throw error;
  }
}
