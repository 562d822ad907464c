/** Locking as a whole step: the old lock, the hooks, and the files that change together. */

import { dirname } from "node:path";
import type { Change } from "../../engine/changes.js";
import type { Context } from "../../engine/context.js";
import type { ResolveOptions } from "../../engine/lock/lock-options.js";
import { resolveLock } from "../../engine/lock/resolve-lock.js";
import { lockName, lockPath, readLock } from "../../engine/read-lockfile.js";
import { fireHook } from "../../engine/run/hooks.js";
import type { ServiceOptions } from "../../engine/service-types.js";
import { withServices } from "../../engine/services/with-services.js";
import { diffLocks } from "../../lockfile/diff.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import { formatLock, hasConflictMarkers } from "../../lockfile/lock-file.js";
import { type Project, requireProjectFile } from "../../project/project.js";
import { type GroupSelection, isUnset, selectGroups } from "../../project/selection.js";
import { TpdmError } from "../../support/errors.js";
import { type FileWrite, readIfExists, writeTogether } from "../../support/files.js";
import { encodeText, PLAIN_STYLE, readTextFile } from "../../support/text.js";

export interface LockOptions
  extends Omit<ResolveOptions, "previous" | "groups">,
    GroupSelection,
    ServiceOptions {}

export interface LockResult {
  readonly lock: Lock;
  readonly changes: readonly Change[];
  /** The lock had a merge conflict. `changes` then start from the pins that were taken from its sides. */
  readonly wasConflicted: boolean;
}

export interface PreviousLock {
  readonly previous: Lock | undefined;
  /** It was put together from a merge conflict, so only its versions can be relied on. */
  readonly refresh: boolean;
}

/** `tpdm lock`. Unless `update` says otherwise, every package moves to its best version. */
export async function lockProject(context: Context, options: LockOptions = {}): Promise<LockResult> {
  requireProjectFile(context.project);
  const { previous, refresh: wasConflicted } = await readPreviousLock(context);
  if (options.refresh && !previous)
    throw new TpdmError("no-lock", `${lockName(context)} does not exist, so it cannot be refreshed`, {
      hint: "run `tpdm lock`",
    });
  const groups = isUnset(options)
    ? undefined
    : selectGroups(context.workspace.root, options, undefined, context.reporter);
  const keepsPins = options.refresh || options.append || wasConflicted || !previous;
  const resolving = {
    ...options,
    previous,
    groups,
    update: options.update ?? (keepsPins ? "reuse" : "all"),
    refresh: options.refresh || wasConflicted,
  };

  await fireHook(context, "pre_lock");
  const lock = await withServices(context, { ...options, revalidate: options.refresh }, async (services) =>
    resolveLock(context, await services(), resolving),
  );
  const changes = lockChanges(previous, lock);
  const moved =
    options.refresh && changes.find(({ before, after }) => before !== undefined && after !== undefined);
  if (moved) {
    throw new TpdmError(
      "stale-lock",
      `the lock cannot be refreshed as it is: ${moved.name} would have to move from ${moved.before} to ${moved.after}`,
      { hint: "run `tpdm lock --update-reuse`" },
    );
  }
  saveFiles(context, lock);
  await fireHook(context, "post_lock");
  return { lock, changes, wasConflicted };
}

/** The stored lock; after a merge conflict, the pins of both sides. */
export async function readPreviousLock(context: Context): Promise<PreviousLock> {
  if (!hasConflictMarkers(readTextFile(lockPath(context))?.text ?? ""))
    return { previous: readLock(context), refresh: false };
  const { lock, choices } = await (await import("../../engine/lock/lock-conflict.js")).recoverConflictedLock(
    context,
  );
  for (const message of [`Merging both sides of the conflict in ${lockName(context)}`, ...choices])
    context.reporter({ kind: "notice", message });
  return { previous: lock, refresh: true };
}

/** Writes the lock and an edited project, together or not at all. A file that would not change is left alone. */
export function saveFiles(context: Context, lock: Lock | undefined, project?: Project): void {
  context.signal?.throwIfAborted();
  const writes: (FileWrite & { content: Buffer })[] = project
    ? [{ path: project.path, content: encodeText(project.file) }]
    : [];
  if (lock) {
    // Line ends are kept, but other tools can read a lock only as plain UTF-8.
    const newline = readIfExists(lockPath(context))?.includes("\r\n") ? "\r\n" : "\n";
    writes.push({
      path: lockPath(context),
      content: encodeText({
        text: formatLock(lock, context.workspace.root, dirname(lockPath(context))),
        style: { ...PLAIN_STYLE, newline },
      }),
    });
  }
  writeTogether(writes.filter(({ path, content }) => !readIfExists(path)?.equals(content)));
}

export function lockChanges(before: Lock | undefined, after: Lock): Change[] {
  const shown = (entry: LockedPackage | undefined): string | undefined =>
    entry && `${entry.version}${entry.revision ? ` (${entry.revision.slice(0, 8)})` : ""}`;
  return diffLocks(before, after)
    .map((change) => ({ name: change.name, before: shown(change.before), after: shown(change.after) }))
    .filter((change) => change.before !== change.after);
}
