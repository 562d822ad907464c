/** Implements the library's `readLock`, `checkLock` and `writeLock`. */
import { lockName, lockPath, readLock as readStoredLock } from "../engine/read-lockfile.js";
import { staleReason } from "../lockfile/freshness.js";
import { formatForPath, formatLock, parseLock } from "../lockfile/lock-file.js";
import { requireProjectFile } from "../project/project.js";
import { TpdmError } from "../support/errors.js";
import { inProject } from "./call.js";
import type { Lock } from "./lock-data.js";
import { fromModel, toModel } from "./lock-model.js";
import type { ProjectOptions } from "./options.js";

export interface WriteLockOptions extends ProjectOptions {
  readonly lock: Lock;
}

/** The project's lockfile or `lockfile`, in either format; undefined if there is none. */
export function readLock(options: ProjectOptions = {}): Promise<Lock | undefined> {
  return inProject(options, (context) => {
    const lock = readStoredLock(context);
    return lock && fromModel(lock);
  });
}

/** Checks whether the lockfile still matches `pyproject.toml`, as `tpdm lock --check` does. */
export function checkLock(
  options: ProjectOptions = {},
): Promise<{ readonly fresh: true } | { readonly fresh: false; readonly reason: string }> {
  return inProject(options, async (context) => {
    requireProjectFile(context.project);
    const lock = readStoredLock(context);
    const reason = lock ? await staleReason(context.workspace, lock) : "does not exist";
    return reason ? { fresh: false, reason: `${lockName(context)} ${reason}` } : { fresh: true };
  });
}

/** Writes atomically, leaves a file alone that would not change, and gives the file's path. */
export function writeLock(options: WriteLockOptions): Promise<string> {
  return inProject(options, async (context) => {
    const lock = toModel(options.lock);
    const path = lockPath(context);
    if (formatForPath(path, lock.format) !== lock.format) {
      throw new TpdmError("usage", `a Lock in the ${lock.format} format cannot be ${lockName(context)}`, {
        hint: "give the same `lockfile` when resolving, which then chooses the format",
      });
    }
    // A lockfile that the caller has edited must not replace a good one unless it can be read again.
    parseLock(formatLock(lock, context.workspace.root), "the given lock");
    await (await import("../operations/dependencies/lock.js")).saveFiles(context, lock);
    return path;
  });
}
