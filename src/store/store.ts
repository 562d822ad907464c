/**
 * The cache on disk. All of it can be deleted at any time.
 *
 *     wheels/<hash>/   an unpacked wheel, by the hash of its archive
 *     built/<key>      the hash of the wheel that a source gave under some settings
 *     pages/           index pages
 *     metadata/        the metadata of releases, one file a package
 *     repositories/    clones
 *     environments/    build environments
 *     tmp/             one folder for each running process
 *
 * An entry is made in `tmp/` and published by a rename, so readers need no lock.
 */
import { closeSync, mkdirSync, readFileSync, renameSync, statSync, utimesSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { IS_WINDOWS } from "../support/environment.js";
import { explainSystemError, TpdmError } from "../support/errors.js";
import { silent } from "../support/events.js";
import { withFileLock } from "../support/file-lock.js";
import {
  isFile,
  isFolder,
  makeFolders,
  readIfExists,
  removeTree,
  uniqueName,
  writeAtomic,
} from "../support/files.js";
import type { Manifest, StoredWheel } from "./manifest.js";
import type { UnpackPool } from "./unpack-pool.js";

export const BUCKETS = [
  "wheels",
  "built",
  "pages",
  "metadata",
  "repositories",
  "environments",
  "interpreters",
  "tmp",
] as const;
export type Bucket = (typeof BUCKETS)[number];

/** A file on disk whose hash is known. */
export interface Archive {
  readonly path: string;
  readonly fileName: string;
  /** `algorithm:hex` */
  readonly hash: string;
  readonly size: number;
  /** It matched a hash that was known beforehand. */
  readonly verified: boolean;
}

/** Well below the 1,024 files that a process may be limited to. */
const MOST_OPEN_FILES = 400;

export class Store {
  private scratch: string | undefined;
  private scratchCount = 0;
  private pool: Promise<UnpackPool> | undefined;
  private closed = false;
  private readonly openFiles: number[] = [];
  private readonly lastWrites: (() => void)[] = [];

  constructor(readonly root: string) {}

  path(bucket: Bucket, ...parts: string[]): string {
    return join(this.root, bucket, ...parts);
  }

  checkOpen(): void {
    if (this.closed) throw new TpdmError("interrupted", "the work was cancelled");
  }

  /** Takes a file over until the store is closed, or declines. Windows lets nobody replace an open file. */
  keepOpen(descriptor: number): boolean {
    if (IS_WINDOWS || this.closed || this.openFiles.length >= MOST_OPEN_FILES) return false;
    this.openFiles.push(descriptor);
    return true;
  }

  /** For a write that can wait, and that only costs time if it fails. */
  writeOnClose(change: () => void): void {
    this.lastWrites.push(change);
  }

  /** A free path on the cache's file system, deleted when the store is closed. */
  temporaryPath(): string {
    this.checkOpen();
    if (!this.scratch) {
      const scratch = this.path("tmp", uniqueName());
      this.write(() => makeFolders(scratch));
      this.scratch = scratch;
    }
    return join(this.scratch, String(this.scratchCount++));
  }

  temporaryFolder(): string {
    const path = this.temporaryPath();
    this.write(() => mkdirSync(path));
    return path;
  }

  /** Runs a write to the cache, and says what to do if the cache cannot take it. */
  write<T>(change: () => T): T {
    try {
      return change();
    } catch (thrown) {
      const error = explainSystemError(thrown);
      if (!(error instanceof TpdmError) || /disk/.test(error.message)) throw error;
      throw new TpdmError("cache", `the cache cannot be written: ${error.message}`, {
        hint: "set PDM_CACHE_DIR to another folder, or pass --no-cache",
      });
    }
  }

  /** The unpacked wheel, unless it is absent or one of its files was changed through a hard link. */
  wheel(hash: string): StoredWheel | undefined {
    const entry = this.wheelEntry(hash);
    try {
      if (!isFolder(entry)) return undefined;
      const wheel = readEntry(entry);
      if (!isWhole(wheel.manifest) || !isIntact(wheel)) return undefined;
      markUsed(entry);
      return wheel;
    } catch {
      return undefined;
    }
  }

  /** Whether there is an entry, without the check that makes it fit to use. */
  mayHaveWheel(hash: string): boolean {
    return isFolder(this.wheelEntry(hash));
  }

  async addWheel(archive: Archive): Promise<StoredWheel> {
    const destination = this.temporaryFolder();
    this.pool ??= import("./unpack-pool.js").then(({ UnpackPool }) => new UnpackPool());
    await (await this.pool).run(
      { archive: archive.path, fileName: archive.fileName, destination, verified: archive.verified },
      archive.size,
    );
    const entry = this.wheelEntry(archive.hash);
    this.write(() => makeFolders(dirname(entry)));
    const publish = (): StoredWheel | undefined => {
      try {
        renameSync(destination, entry);
      } catch {
        // Either another process got there first, or a damaged entry is in the way.
        return this.wheel(archive.hash);
      }
      return readEntry(entry);
    };
    const replace = async (): Promise<StoredWheel> => {
      for (let attempt = 0; attempt < 4; attempt++) {
        const wheel = publish();
        if (wheel) return wheel;
        this.discard(entry);
      }
      return this.write(() => {
        renameSync(destination, entry);
        return readEntry(entry);
      });
    };
    // One at a time, or a process could discard the sound entry that another is already linking from.
    const lock = this.path("tmp", `replace-${basename(entry)}`);
    return publish() ?? withFileLock(lock, { subject: entry, reporter: silent }, replace);
  }

  /** The wheel that was built under this key. */
  builtWheel(key: string): StoredWheel | undefined {
    const path = this.path("built", key);
    const hash = isFile(path) && readIfExists(path)?.toString();
    return hash && /^sha256:[0-9a-f]{64}$/.test(hash) ? this.wheel(hash) : undefined;
  }

  rememberBuild(key: string, wheelHash: string): void {
    const path = this.path("built", key);
    if (isFolder(path)) this.discard(path);
    this.write(() => writeAtomic(path, wheelHash));
  }

  /** Takes an entry out of sight at once, so that no reader sees half of it. */
  discard(path: string): void {
    try {
      renameSync(path, this.temporaryPath());
    } catch {
      // Another process discarded it first.
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const descriptor of this.openFiles.splice(0)) closeSync(descriptor);
    await (await this.pool)?.close();
    try {
      for (const change of this.lastWrites.splice(0)) change();
    } catch {
      // The cache has filled up, or was cleared meanwhile.
    }
    try {
      if (this.scratch) removeTree(this.scratch);
    } catch {
      // A cancelled build may still be writing there. Pruning gets it later.
    }
  }

  private wheelEntry(hash: string): string {
    if (!/^\w+:[0-9a-f]+$/i.test(hash))
      throw new TpdmError("invalid-hash", `"${hash}" is not a hash of the form sha256:hex`);
    return this.path("wheels", hash.toLowerCase().replace(":", "-"));
  }
}

function readEntry(entry: string): StoredWheel {
  return {
    folder: join(entry, "files"),
    manifest: JSON.parse(readFileSync(join(entry, "manifest.json"), "utf8")) as Manifest,
  };
}

function isWhole({
  fileName,
  distInfo,
  name,
  version,
  entryPoints,
  record,
  paths,
  folders,
}: Manifest): boolean {
  const texts = [fileName, distInfo, name, version, entryPoints, record];
  return texts.every((text) => typeof text === "string") && paths.length > 0 && folders.length > 0;
}

function isIntact({ folder, manifest }: StoredWheel): boolean {
  const mtimeMs = manifest.mtime * 1000;
  const isSame = (path: string, size: number | undefined): boolean => {
    const stats = statSync(`${folder}/${path}`);
    return stats.size === size && stats.mtimeMs === mtimeMs;
  };
  return (
    manifest.paths.every((path, i) => isSame(path, manifest.sizes[i])) &&
    manifest.data.every(({ path, size }) => isSame(path, size))
  );
}

/** Pruning goes by an entry's modification time. */
export function markUsed(entry: string): void {
  try {
    const now = Date.now() / 1000;
    utimesSync(entry, now, now);
  } catch {
    // A read-only cache can still be read.
  }
}
