/** Lists, removes and prunes entries of the cache, for `tpdm cache`. */
import picomatch from "picomatch";
import type { Context } from "../../engine/context.js";
import { parseWheelName } from "../../standards/file-name.js";
import { normalizeName } from "../../standards/name.js";
import { Store } from "../../store/store.js";
import { checkpoint } from "../../support/async.js";
import { explainSystemError, TpdmError } from "../../support/errors.js";
import { isFile, isFolder, readIfExists, removeTree } from "../../support/files.js";
import { compareText, didYouMean } from "../../support/words.js";
import {
  CACHE_KINDS,
  type CacheEntry,
  type CacheKind,
  cacheRoot,
  entryPaths,
  measure,
  wheelFileName,
} from "./cache-entries.js";

export interface PruneLimits {
  /** Entries last used before this moment go. */
  readonly before?: number | undefined;
  /** Then the least recently used go, until the rest fit in this many bytes. */
  readonly maxSize?: number | undefined;
}

/** PDM's names for the parts of its cache. */
const PDM_KINDS: ReadonlyMap<string, CacheKind> = new Map([
  ["http", "pages"],
  ["hashes", "pages"],
  ["packages", "wheels"],
]);

/** A younger temporary directory may belong to a process in another container, whose number says nothing here. */
const ABANDONED_MS = 3_600_000;

export function parseCacheKind(name: string): CacheKind {
  const kind = PDM_KINDS.get(name) ?? CACHE_KINDS.find((known) => known === name);
  if (kind) return kind;
  throw new TpdmError("usage", `the cache has no part "${name}"`, {
    hint: didYouMean(name, CACHE_KINDS) ?? `its parts are ${CACHE_KINDS.join(", ")}`,
    exitCode: 2,
  });
}

/** `500MB`, `1.5G` or `2GiB`, in bytes. */
export function parseSize(text: string): number {
  const [, amount, prefix = "", binary] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])(i)?)?b?$/i.exec(text.trim()) ?? [];
  if (amount) return Number(amount) * (binary ? 1024 : 1000) ** " kmgt".indexOf(prefix.toLowerCase());
  throw new TpdmError("usage", `"${text}" is not a size`, { hint: "write it as 500MB or 2GiB", exitCode: 2 });
}

/** The wheels of the package that `pattern` names, and those whose file names match it as a glob. */
export function cachedWheels(context: Context, pattern: string): (CacheEntry & { fileName: string })[] {
  if (!pattern) throw new TpdmError("usage", "the pattern is empty", { exitCode: 2 });
  const matches = picomatch(pattern, { nocase: true, nonegate: true });
  return entryPaths(context, "wheels")
    .flatMap((path) => {
      const fileName = wheelFileName(path);
      const isWanted =
        fileName && (matches(fileName) || parseWheelName(fileName)?.name === normalizeName(pattern));
      return isWanted ? { ...measure("wheels", path), fileName } : [];
    })
    .sort((a, b) => compareText(a.fileName.toLowerCase(), b.fileName.toLowerCase()));
}

export function planPrune(
  entries: readonly CacheEntry[],
  { before = -Infinity, maxSize = Infinity }: PruneLimits,
  now: number = Date.now(),
): CacheEntry[] {
  // A note of a build stays for as long as its wheel does.
  const lasting = entries.filter(({ kind }) => kind !== "tmp" && kind !== "built");
  let size = totalSize(lasting);
  const doomed = entries.filter(({ kind, lastUsed }) => kind === "tmp" && lastUsed < now - ABANDONED_MS);
  for (const entry of lasting.toSorted((a, b) => a.lastUsed - b.lastUsed)) {
    if (entry.lastUsed >= before && size <= maxSize) break;
    doomed.push(entry);
    size -= entry.size;
  }
  return doomed;
}

export async function removeEntries(context: Context, entries: readonly CacheEntry[]): Promise<void> {
  const store = new Store(cacheRoot(context));
  try {
    for (const { kind, path } of entries) {
      context.reporter({ kind: "debug", message: `Removing ${path}` });
      if (kind !== "code") store.discard(path);
      // On a full disk there may be no room for the directory that discarded entries are moved to.
      removeTree(path);
      await checkpoint(context.signal);
    }
    for (const note of entryPaths(context, "built")) {
      const hash = isFile(note) && readIfExists(note)?.toString();
      if (!hash || !isFolder(store.path("wheels", hash.replace(":", "-")))) removeTree(note);
    }
  } catch (error) {
    throw explainSystemError(error);
  } finally {
    await store.close();
  }
}

export function totalSize(entries: readonly CacheEntry[]): number {
  return entries.reduce((sum, { size }) => sum + size, 0);
}
