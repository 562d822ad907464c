/** Locks the project: reads the previous lockfile, resolves, and writes the files that change together. */

import { dirname } from "node:path";
import type { Change } from "../../engine/changes.js";
import type { Context } from "../../engine/context.js";
import type { ResolveOptions } from "../../engine/lock/lock-options.js";
import { resolveLock } from "../../engine/lock/resolve-lock.js";
import { groupsToLock } from "../../engine/member-selection.js";
import { lockName, lockPath, readLock } from "../../engine/read-lockfile.js";
import type { ServiceOptions } from "../../engine/service-types.js";
import { diffLocks } from "../../lockfile/diff.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import { formatLock, hasConflictMarkers } from "../../lockfile/lock-file.js";
import { type Project, requireProjectFile } from "../../project/project.js";
import { type GroupSelection, isUnset } from "../../project/selection.js";
import { TpdmError } from "../../support/errors.js";
import { type FileWrite, readIfExists, writeTogether } from "../../support/files.js";
import { encodeText, foreignStyle, PLAIN_STYLE, readTextFile } from "../../support/text.js";
import { automaticExports } from "./autoexport.js";
import { type Session, withSession } from "./session.js";
import { policyOptions, serviceOptions, targetOptions } from "./step-options.js";

export interface LockOptions
  extends Omit<ResolveOptions, "previous" | "groups">,
    GroupSelection,
    ServiceOptions {
  /** Resolves and reports the changes, but writes nothing and fires no hook. */
  readonly dryRun?: boolean | undefined;
}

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
  const { refresh: revalidate, dryRun } = options;
  return withSession(context, { ...serviceOptions(options), revalidate, dryRun }, async (session) => {
    await session.fire("pre_lock");
    const result = await resolveProject(session, options);
    if (!dryRun) await saveFiles(session.context, result.lock);
    await session.fire("post_lock");
    return result;
  });
}

async function resolveProject({ context, services }: Session, options: LockOptions): Promise<LockResult> {
  const { previous, refresh: wasConflicted } = await readPreviousLock(context);
  if (options.refresh && !previous)
    throw new TpdmError("no-lock", `${lockName(context)} does not exist, so it cannot be refreshed`, {
      hint: "run `tpdm lock`",
    });
  const groups = isUnset(options) ? undefined : groupsToLock(context, options);
  const keepsPins = options.refresh || options.append || wasConflicted || !previous;
  const lock = await resolveLock(context, await services(), {
    ...policyOptions(options),
    ...targetOptions(options),
    strategyChanges: options.strategyChanges,
    previous,
    groups,
    update: options.update ?? (keepsPins ? "reuse" : "all"),
    refresh: options.refresh || wasConflicted,
  });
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
  return { lock, changes, wasConflicted };
}

/** Reads the lockfile. If it has a merge conflict, the result holds the pins of both sides. */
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

/**
 * Writes the lockfile, an edited project and the automatic exports, together or not at all. A file that would not
 * change is left alone.
 */
export async function saveFiles(context: Context, lock: Lock | undefined, project?: Project): Promise<void> {
  context.signal?.throwIfAborted();
  const writes: (FileWrite & { content: Buffer })[] = project
    ? [{ path: project.path, content: encodeText(project.file) }]
    : [];
  const style = lock && readTextFile(lockPath(context))?.style;
  if (lock) {
    // Line ends are kept, but other tools can read a lockfile only as plain UTF-8.
    const newline = style?.newline === "\r\n" ? "\r\n" : "\n";
    writes.push({
      path: lockPath(context),
      content: encodeText({
        text: formatLock(lock, context.workspace.root, dirname(lockPath(context))),
        style: { ...PLAIN_STYLE, newline },
      }),
    });
  }
  if (lock) writes.push(...(await automaticExports(context, lock)));
  writeTogether(writes.filter(({ path, content }) => !readIfExists(path)?.equals(content)));
  if (style && foreignStyle(style)) {
    const message = `${lockName(context)} is now saved as plain UTF-8; its encoding changed so that other tools can read it`;
    context.reporter({ kind: "notice", message });
  }
}

export function lockChanges(before: Lock | undefined, after: Lock): Change[] {
  const shown = (entry: LockedPackage | undefined): string | undefined =>
    entry && `${entry.version}${entry.revision ? ` (${entry.revision.slice(0, 8)})` : ""}`;
  return diffLocks(before, after)
    .map((change) => ({ name: change.name, before: shown(change.before), after: shown(change.after) }))
    .filter((change) => change.before !== change.after);
}
