/**
 * Implements a lock between processes, which is released at once if its owner is killed.
 *
 * The lock is a directory that holds one file, named for its owner. Renaming a prepared directory into place takes
 * it. Breaking a dead owner's lock deletes that owner's file by name, so two waiters can never break each other's
 * fresh lock. An owner whose process cannot be identified, such as one on another host or in another container,
 * counts as dead when it stops touching its file.
 */
import {
  readFileSync,
  readlinkSync,
  renameSync,
  rmdirSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { hostname } from "node:os";
import { basename, dirname, join } from "node:path";
import { lazy, sleep } from "./async.js";
import { errorCode, explainSystemError } from "./errors.js";
import type { Reporter } from "./events.js";
import { listFolder, makeFolders, removeTree, statIfExists, uniqueName } from "./files.js";

const HEARTBEAT_MS = 5_000;
const SILENCE_MS = 120_000;

export interface LockWait {
  /** What the lock protects, for the notice shown while waiting. */
  readonly subject: string;
  readonly reporter: Reporter;
  readonly signal?: AbortSignal | undefined;
}

export async function withFileLock<T>(path: string, wait: LockWait, work: () => Promise<T>): Promise<T> {
  const owner = uniqueName() + signature();
  for (let attempt = 0; !tryAcquire(path, owner); attempt++) {
    if (attempt === 25) {
      wait.reporter({ kind: "notice", message: `Waiting for another tpdm to finish with ${wait.subject}` });
    }
    for (const holder of listFolder(path)) if (isDead(holder, join(path, holder))) release(path, holder);
    await sleep(Math.min(attempt * 3, 100), wait.signal);
  }
  const heartbeat = setInterval(() => touch(join(path, owner)), HEARTBEAT_MS).unref();
  try {
    sweepPrepared(path);
    return await work();
  } finally {
    clearInterval(heartbeat);
    release(path, owner);
  }
}

export function isHeldByThisProcess(path: string): boolean {
  return listFolder(path).some((owner) => owner.startsWith(`${process.pid}-`) && owner.endsWith(signature()));
}

/** An owner is `pid-random@start@place`. A process id means something only in its place. */
const signature = lazy((): string => {
  let namespace = "";
  try {
    namespace = readlinkSync("/proc/self/ns/pid").replace(/\D/g, "");
  } catch {
    // Only Linux has them.
  }
  return `@${startOf(process.pid) ?? ""}@${encodeURIComponent(hostname()).slice(0, 80)}${namespace}`;
});

/** When a process started, on Linux. It tells an owner from a later process with the same id. */
function startOf(pid: number): string | undefined {
  try {
    const status = readFileSync(`/proc/${pid}/stat`, "latin1");
    const fields = status.slice(status.lastIndexOf(")") + 2).split(" ");
    // A killed process keeps its id until its parent collects it.
    return fields[0] === "Z" ? "ended" : fields[19];
  } catch {
    return undefined;
  }
}

function tryAcquire(path: string, owner: string): boolean {
  const prepared = `${path}.${owner}`;
  let isPrepared = false;
  try {
    makeFolders(prepared);
    writeFileSync(join(prepared, owner), "");
    isPrepared = true;
    renameSync(prepared, path);
    return true;
  } catch (error) {
    if (statIfExists(prepared)) removeTree(prepared);
    const isTaken = isPrepared && ["ENOTEMPTY", "EEXIST", "EPERM"].includes(errorCode(error) ?? "");
    if (!isTaken) throw explainSystemError(error, dirname(path));
    // Windows does not rename onto a directory, even an empty one.
    removeIfEmpty(path);
    return false;
  }
}

/** Deletes what was left by a kill between preparing a directory and renaming it. */
function sweepPrepared(path: string): void {
  const prefix = `${basename(path)}.`;
  for (const name of listFolder(dirname(path))) {
    const [owner, folder] = [name.slice(prefix.length), join(dirname(path), name)];
    if (name.startsWith(prefix) && /^\d+-\w*@\d*@/.test(owner) && isDead(owner, folder)) removeTree(folder);
  }
}

function isDead(owner: string, file: string): boolean {
  const [, start, place] = owner.split("@");
  if (place === signature().split("@")[2]) {
    const pid = Number.parseInt(owner, 10);
    const actual = start && startOf(pid);
    // A live owner keeps the lock however long it has been silent, because it may only be suspended.
    if (actual) return actual !== start;
    try {
      process.kill(pid, 0);
    } catch (error) {
      if (errorCode(error) === "ESRCH") return true;
    }
  }
  return Date.now() - (statIfExists(file)?.mtimeMs ?? Date.now()) > SILENCE_MS;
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
