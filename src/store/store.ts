/**
 * Manages the cache on disk. All of it can be deleted at any time.
 *
 *     wheels/<hash>/   an unpacked wheel, by the hash of its archive, and its bytecode
 *     built/<key>      the hash of the wheel that a source gave under some settings
 *     pages/           index pages
 *     metadata/        the metadata of releases, one file a package
 *     repositories/    clones
 *     environments/    build environments
 *     tmp/             one folder for each running process
 *
 * An entry is made in `tmp/` and published by a rename, so readers need no lock.
 */
import { closeSync, mkdirSync, renameSync, utimesSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { lazy } from "../support/async.js";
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
  renamePatiently,
  uniqueName,
  writeAtomic,
} from "../support/files.js";
import { LOWEST_OPEN_FILE_LIMIT, openFileLimit } from "../support/open-files.js";
import { FILES_WORTH_A_THREAD } from "../support/runtime/tuning.js";
import { ThreadPool } from "../support/thread-pool.js";
import { startEditCheck } from "./edit-check.js";
import { IdleWrites } from "./idle-writes.js";
import { readStoredWheel, type StoredWheel } from "./manifest.js";
import { createUnpackJob, type UnpackJob } from "./unpack-job.js";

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

/** Unpacking that began before the archive was whole. */
export interface HeadStart {
  readonly job: UnpackJob;
  readonly work: Promise<void>;
}

/** This many files can stay open under any limit. The real limit is looked up only if a command needs more. */
const FEW_OPEN_FILES = 24;
const MAX_OPEN_FILES = 400;
/** Starting a thread takes about as long as unpacking this much, so less than that is done in place. */
const BYTES_WORTH_A_THREAD = 1_500_000;

export class Store {
  readonly threads = new ThreadPool();
  readonly idleWrites = new IdleWrites();
  private filesToCheck = 0;
  private bytesInPlace = 0;
  private scratch: string | undefined;
  private scratchCount = 0;
  private closed = false;
  private readonly openFiles: number[] = [];
  /** Sockets, downloads and threads need the rest. */
  private readonly maxOpenFiles = lazy(() =>
    Math.min(MAX_OPEN_FILES, openFileLimit() - LOWEST_OPEN_FILE_LIMIT),
  );
  private readonly lastWrites: (() => void)[] = [];

  constructor(readonly root: string) {}

  path(bucket: Bucket, ...parts: string[]): string {
    return join(this.root, bucket, ...parts);
  }

  checkOpen(): void {
    if (this.closed) throw new TpdmError("interrupted", "the work was cancelled");
  }

  /** Keeps a file open until the store is closed, or declines to. On Windows, an open file cannot be replaced. */
  keepOpen(descriptor: number): boolean {
    const kept = this.openFiles.length;
    if (IS_WINDOWS || this.closed || (kept >= FEW_OPEN_FILES && kept >= this.maxOpenFiles())) return false;
    this.openFiles.push(descriptor);
    return true;
  }

  /** Defers a write that is not urgent, and whose failure only costs time later. */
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
        hint: "set PDM_CACHE_DIR to another directory, or pass --no-cache",
      });
    }
  }

  /** The unpacked wheel, unless it is absent or one of its files was changed through a hard link. */
  async wheel(hash: string): Promise<StoredWheel | undefined> {
    const wheel = this.uncheckedWheel(hash);
    return wheel && (await startEditCheck([wheel], this.threads)()).length === 0 ? wheel : undefined;
  }

  /** The unpacked wheel, whose files must not be used before they have passed `startEditCheck`. */
  uncheckedWheel(hash: string): StoredWheel | undefined {
    const entry = this.wheelEntry(hash);
    try {
      if (!isFolder(entry)) return undefined;
      const wheel = readStoredWheel(entry);
      this.filesToCheck += wheel.manifest.paths.length + wheel.manifest.data.length;
      if (this.filesToCheck >= FILES_WORTH_A_THREAD) this.threads.warmUp();
      markUsed(entry);
      return wheel;
    } catch {
      return undefined;
    }
  }

  /** Whether the store has an entry. This does not check that the entry is intact. */
  mayHaveWheel(hash: string): boolean {
    return isFolder(this.wheelEntry(hash));
  }

  async addWheel(archive: Archive, headStart?: HeadStart): Promise<StoredWheel> {
    const destination = (headStart && (await this.carryOn(headStart))) ?? (await this.unpack(archive));
    const entry = this.wheelEntry(archive.hash);
    this.write(() => makeFolders(dirname(entry)));
    const publish = async (): Promise<StoredWheel | undefined> => {
      try {
        renamePatiently(destination, entry);
      } catch {
        // Either another process got there first, or a damaged entry is in the way.
        return this.wheel(archive.hash);
      }
      return readStoredWheel(entry);
    };
    const replace = async (): Promise<StoredWheel> => {
      for (let attempt = 0; attempt < 4; attempt++) {
        const wheel = await publish();
        if (wheel) return wheel;
        this.discard(entry);
      }
      return this.write(() => {
        renamePatiently(destination, entry);
        return readStoredWheel(entry);
      });
    };
    // Only one process does this at a time. Otherwise one could discard an intact entry that another is linking from.
    const lock = this.path("tmp", `replace-${basename(entry)}`);
    return (await publish()) ?? withFileLock(lock, { subject: entry, reporter: silent }, replace);
  }

  /** The wheel that was built under this key. */
  async builtWheel(key: string): Promise<StoredWheel | undefined> {
    const path = this.path("built", key);
    const hash = isFile(path) && readIfExists(path)?.toString();
    return hash && /^sha256:[0-9a-f]{64}$/.test(hash) ? this.wheel(hash) : undefined;
  }

  rememberBuild(key: string, wheelHash: string): void {
    const path = this.path("built", key);
    if (isFolder(path)) this.discard(path);
    this.write(() => writeAtomic(path, wheelHash));
  }

  /** Renames an entry away before it is deleted, so that no reader sees half of it. */
  discard(path: string): void {
    this.idleWrites.cancel(path);
    try {
      renameSync(path, this.temporaryPath());
    } catch {
      // Another process discarded it first.
    }
  }

  async close(): Promise<void> {
    this.idleWrites.close();
    this.closed = true;
    for (const descriptor of this.openFiles.splice(0)) closeSync(descriptor);
    await this.threads.close();
    try {
      for (const change of this.lastWrites.splice(0)) change();
    } catch {
      // The cache has filled up, or was cleared meanwhile.
    }
    try {
      if (this.scratch) removeTree(this.scratch);
    } catch {
      // A cancelled build may still be writing there. `cache prune` deletes it later.
    }
  }

  /** Returns the temporary directory that holds the result. */
  private async unpack(archive: Archive): Promise<string> {
    const job = createUnpackJob(archive, this.temporaryFolder());
    if (this.threads.size > 0 || this.bytesInPlace + job.size >= BYTES_WORTH_A_THREAD)
      await this.shareOut(job);
    else {
      this.bytesInPlace += job.size;
      await (await import("./unpack.js")).unpackWheel(job);
    }
    return job.destination;
  }

  /** Undefined after a failure, since only unpacking the wheel afresh can tell what went wrong. */
  private async carryOn({ job, work }: HeadStart): Promise<string | undefined> {
    const outcomes = await Promise.allSettled([work, this.shareOut(job)]);
    return outcomes.every(({ status }) => status === "fulfilled") ? job.destination : undefined;
  }

  private shareOut(job: UnpackJob): Promise<void> {
    return this.threads.run({ name: "unpack", input: job }, job.size, job.threads);
  }

  private wheelEntry(hash: string): string {
    if (!/^\w+:[0-9a-f]+$/i.test(hash))
      throw new TpdmError("invalid-hash", `"${hash}" is not a hash of the form sha256:hex`);
    return this.path("wheels", hash.toLowerCase().replace(":", "-"));
  }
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
