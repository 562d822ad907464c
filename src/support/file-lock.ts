/**
 * A lock between processes that a `kill -9` gives up at once.
 *
 * The lock is a folder that holds one file, named for its owner. Renaming a prepared folder into place
 * takes it. Breaking a dead owner's lock deletes that owner's file by name, so two waiters can never
 * break each other's fresh lock. An owner on another host counts as dead when it stops touching its file.
 */
import { mkdirSync, renameSync, rmdirSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { errorCode, explainSystemError } from "./errors.js";
import type { Reporter } from "./events.js";
import { listFolder, removeTree, statIfExists, uniqueName } from "./files.js";
import { sleep } from "./tasks.js";

const HEARTBEAT_MS = 5_000;
const SILENCE_MS = 120_000;

export interface LockWait {
  /** What the lock protects, for the notice shown while waiting. */
  readonly subject: string;
  readonly reporter: Reporter;
  readonly signal?: AbortSignal | undefined;
}

export async function withFileLock<T>(path: string, wait: LockWait, work: () => Promise<T>): Promise<T> {
  const owner = `${uniqueName()}@${encodeURIComponent(hostname())}`;
  for (let attempt = 0; !tryAcquire(path, owner); attempt++) {
    if (attempt === 25) {
      wait.reporter({ kind: "notice", message: `Waiting for another tpdm to finish with ${wait.subject}` });
    }
    for (const holder of listFolder(path)) if (isDead(path, holder)) release(path, holder);
    await sleep(Math.min(attempt * 3, 100), wait.signal);
  }
  const heartbeat = setInterval(() => touch(join(path, owner)), HEARTBEAT_MS).unref();
  try {
    return await work();
  } finally {
    clearInterval(heartbeat);
    release(path, owner);
  }
}

function tryAcquire(path: string, owner: string): boolean {
  const prepared = `${path}.${uniqueName()}`;
  try {
    mkdirSync(prepared, { recursive: true });
    writeFileSync(join(prepared, owner), "");
  } catch (error) {
    throw explainSystemError(error, path);
  }
  try {
    renameSync(prepared, path);
    return true;
  } catch (error) {
    removeTree(prepared);
    if (!["ENOTEMPTY", "EEXIST", "EPERM"].includes(errorCode(error) ?? "")) throw explainSystemError(error);
    // Windows does not rename onto a folder, even an empty one.
    removeIfEmpty(path);
    return false;
  }
}

function isDead(path: string, holder: string): boolean {
  const touched = statIfExists(join(path, holder))?.mtimeMs ?? Date.now();
  if (Date.now() - touched > SILENCE_MS) return true;
  if (!holder.endsWith(`@${encodeURIComponent(hostname())}`)) return false;
  try {
    process.kill(Number.parseInt(holder, 10), 0);
    return false;
  } catch (error) {
    return errorCode(error) === "ESRCH";
  }
}

function release(path: string, owner: string): void {
  rmSync(join(path, owner), { force: true });
  removeIfEmpty(path);
}

function removeIfEmpty(path: string): void {
  try {
    rmdirSync(path);
  } catch {
    // Someone else holds the lock by now, or has cleared it.
  }
}

function touch(path: string): void {
  try {
    utimesSync(path, new Date(), new Date());
  } catch {
    // The folder around the lock was deleted, so there is nothing left to protect.
  }
}
