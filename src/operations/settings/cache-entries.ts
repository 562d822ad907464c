/** Lists the cache as entries that can each be deleted alone. It lists nothing that is not tpdm's. */
import { lstatSync } from "node:fs";
import { join } from "node:path";
import { CACHE_LAYOUT, type Context } from "../../engine/context.js";
import { readStoredWheel } from "../../store/manifest.js";
import { BUCKETS } from "../../store/store.js";
import { errorCode } from "../../support/errors.js";
import { listFolder } from "../../support/files.js";
import { codeCacheFolders } from "../../support/runtime/installation.js";

export const CACHE_KINDS = [...BUCKETS, "pep582", "code"] as const;
export type CacheKind = (typeof CACHE_KINDS)[number];

export interface CacheEntry {
  readonly kind: CacheKind;
  readonly path: string;
  readonly size: number;
  /** In milliseconds since 1970. */
  readonly lastUsed: number;
}

/** `bin/tpdm.cjs` names a directory for the build, the version of Node and the processor. */
const CODE_FOLDER = /^[0-9a-f]{16}-v\d+\.\d+\.\d+\S*-\w+$/;
const LOCK = /\.lock($|\.)/;

/** The lasting cache, even where the context has been given a temporary one. */
export function cacheRoot({ config }: Context): string {
  return join(config.folder("cache_dir"), CACHE_LAYOUT);
}

export function cacheEntries(context: Context, kinds: readonly CacheKind[] = CACHE_KINDS): CacheEntry[] {
  return kinds.flatMap((kind) => entryPaths(context, kind).map((path) => measure(kind, path)));
}

export function entryPaths(context: Context, kind: CacheKind): string[] {
  const folder = join(cacheRoot(context), kind);
  switch (kind) {
    case "code":
      return codeCacheFolders().flatMap((each) => children(each, (name) => CODE_FOLDER.test(name)));
    case "pages":
      return children(folder).flatMap((source) => (isRealFolder(source) ? children(source) : source));
    case "repositories":
      return children(folder, (name) => !LOCK.test(name));
    case "tmp":
      // The directories here that are not named for a process are locks.
      return children(folder, (name) => /^\d+-/.test(name) && !isRunning(Number.parseInt(name, 10)));
    default:
      return children(folder);
  }
}

export function measure(kind: CacheKind, path: string): CacheEntry {
  // The store touches these directories on each use, and their files may be linked into venvs that read them.
  const isTouched = kind === "wheels" || kind === "environments" || kind === "repositories";
  let size = 0;
  let lastUsed = 0;
  const visit = (place: string): void => {
    const stats = lstatSync(place, { throwIfNoEntry: false });
    if (!stats) return;
    if (place === path) lastUsed = stats.mtimeMs;
    if (stats.isDirectory()) children(place).forEach(visit);
    else if (stats.isFile()) {
      size += stats.size;
      if (!isTouched) lastUsed = Math.max(lastUsed, stats.mtimeMs, stats.atimeMs);
    }
  };
  visit(path);
  return { kind, path, size, lastUsed };
}

/** The name of the archive that an entry of `wheels` came from, unless the entry is damaged. */
export function wheelFileName(path: string): string | undefined {
  try {
    return readStoredWheel(path).manifest.fileName;
  } catch {
    return undefined;
  }
}

function children(folder: string, accepts: (name: string) => boolean = () => true): string[] {
  return listFolder(folder)
    .filter(accepts)
    .map((name) => join(folder, name));
}

function isRealFolder(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
}

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}
