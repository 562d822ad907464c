/**
 * Reads the bytecode that the store keeps beside a wheel, for the modules that have been imported somewhere.
 *
 *     wheels/<hash>/bytecode/<interpreter>/index.json    the size of each file, by its path
 *     wheels/<hash>/bytecode/<interpreter>/<path>        with the modification time of the wheel's own files
 *
 * `collect_bytecode.py` writes both. Each file carries the hash of its source, which Python checks on import. So the
 * bytecode stays valid when it is copied, and is never run once its source has changed.
 */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { statIfExists } from "../support/files.js";
import type { StoredWheel } from "./manifest.js";

export interface StoredBytecode {
  readonly folder: string;
  /** The files that are fit to install, relative to `folder` and to site-packages alike. */
  readonly paths: readonly string[];
  /** The wheel has been imported since its bytecode was last collected, or some of that is damaged. */
  readonly isBehind: boolean;
}

/** Undefined for a wheel that is not in the store, such as a patched one. */
export function readStoredBytecode(wheel: StoredWheel, key: string): StoredBytecode | undefined {
  if (wheel.entry === undefined) return undefined;
  const folder = join(wheel.entry, "bytecode", key);
  const unpacked = wheel.manifest.mtime * 1000;
  const collected = statIfExists(`${folder}/index.json`)?.mtimeMs;
  const listed = collected === undefined ? [] : readIndex(`${folder}/index.json`);
  // A file can be edited through a hard link, like any other in the store.
  const intact = (listed ?? []).filter(([path, size]) => {
    const stats = statIfExists(`${folder}/${path}`);
    return stats !== undefined && stats.size === size && stats.mtimeMs === unpacked;
  });
  const isBehind = intact.length !== listed?.length || lastImport(wheel) > (collected ?? unpacked);
  return { folder, paths: intact.map(([path]) => path), isBehind };
}

function readIndex(path: string): [string, unknown][] | undefined {
  try {
    return Object.entries(JSON.parse(readFileSync(path, "utf8")));
  } catch {
    return undefined;
  }
}

/** A hard link shares its access time with the store, which so learns of imports in a venv that is gone by now. */
function lastImport({ folder, manifest: { paths, sizes } }: StoredWheel): number {
  // Reading an empty file need not change its access time.
  const first = paths.find(
    (path, i) => sizes[i] && (path.endsWith("/__init__.py") || (path.endsWith(".py") && !path.includes("/"))),
  );
  return (first && statIfExists(`${folder}/${first}`)?.atimeMs) || 0;
}
