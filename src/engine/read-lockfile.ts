/** Finding and reading the project's lock, without the resolver. */

import { dirname, join, relative } from "node:path";
import { staleReason } from "../lockfile/freshness.js";
import type { Lock, LockFormat } from "../lockfile/lock.js";
import { defaultLockPath, parseLock } from "../lockfile/lock-file.js";
import { PYLOCK_VERSION } from "../lockfile/pylock.js";
import { withPathsFromProject } from "../lockfile/pylock-paths.js";
import { DEFAULT_GROUP, type GroupRequirement } from "../project/groups.js";
import { isMemberGroup, isPackageGroup, workspaceGroups } from "../project/member-groups.js";
import { pdmSettings, requireProjectFile } from "../project/project.js";
import { type GroupSelection, isUnset, selectGroups } from "../project/selection.js";
import { groupsLeftOut, unlockableRequirements } from "../project/unlocked.js";
import { workspaceRequirements } from "../project/workspace-requirements.js";
import { TpdmError } from "../support/errors.js";
import { isFile } from "../support/files.js";
import { readTextFile } from "../support/text.js";
import { listOf } from "../support/words.js";
import { withoutConflicts } from "./conflicting-groups.js";
import { type Context, warnOfStyle } from "./context.js";
import { selectForeignGroups } from "./foreign-lock.js";

/** The format that is asked for. The project's word wins over the setting. */
export function lockFormat({ workspace, config }: Context): LockFormat {
  const field = pdmSettings(workspace.root).at("lock", "format");
  const format = field.string() ?? config.get("lock.format");
  if (format !== "pdm" && format !== "pylock") throw field.error('must be "pdm" or "pylock"');
  return format;
}

export function lockPath(context: Context): string {
  return context.lockfile ?? defaultLockPath(context.workspace.root.root, lockFormat(context));
}

/** The lock's file as messages show it. */
export function lockName(context: Context): string {
  return relative(context.cwd, lockPath(context));
}

export function readLock(context: Context): Lock | undefined {
  const file = readTextFile(lockPath(context));
  warnOfStyle(context.reporter, lockName(context), file);
  if (!file?.text.trim()) return undefined;
  const lock = parseLock(file.text, lockName(context));
  if (lock.format === "pylock" && lock.version !== PYLOCK_VERSION) {
    const message = `${lockName(context)} has lock-version ${lock.version}, and tpdm reads only the keys of ${PYLOCK_VERSION}`;
    context.reporter({ kind: "warning", message });
  }
  return withPathsFromProject(lock, dirname(lockPath(context)), context.workspace.root.root);
}

export function requireLock(context: Context): Lock {
  const lock = readLock(context);
  if (lock) return lock;
  requireProjectFile(context.project);
  const hasPylock = !context.lockfile && isFile(join(context.workspace.root.root, "pylock.toml"));
  throw new TpdmError("no-lock", `${lockName(context)} does not exist`, {
    hint: hasPylock
      ? "to use pylock.toml, pass `-L pylock.toml` or run `tpdm config --local lock.format pylock`"
      : "run `tpdm lock` to make it, or `tpdm install` to install as well",
  });
}

/** The lock, or an error that says why it is out of date. */
export async function requireFreshLock(context: Context): Promise<Lock> {
  requireProjectFile(context.project);
  const lock = requireLock(context);
  const reason = await staleReason(context.workspace, lock);
  if (reason) throw staleLockError(context, reason);
  return lock;
}

export function staleLockError(context: Context, reason: string): TpdmError {
  return new TpdmError("stale-lock", `${lockName(context)} ${reason}`, {
    hint: "run `tpdm lock --update-reuse`",
  });
}

/** What the project asks for in the groups that the lock holds. */
export function lockedRequirements(
  { workspace }: Context,
  lock: Pick<Lock, "groups"> | undefined,
): GroupRequirement[] {
  const groups = [...workspaceGroups(workspace).keys()].filter(
    (name) => lock?.groups?.includes(name) ?? true,
  );
  return workspaceRequirements(workspace, groups);
}

/** The selected groups, which must all be in the lock and be installable together. */
export function lockedGroups(context: Context, lock: Lock, selection: GroupSelection): string[] {
  return withoutConflicts(context, lock, groupsInLock(context, lock, selection), selection);
}

/** The selected groups, which must all be in the lock, and may conflict. */
export function groupsInLock(context: Context, lock: Lock, selection: GroupSelection): string[] {
  if (lock.foreign && selection.packages?.length) {
    throw new TpdmError(
      "usage",
      `--package cannot be used with ${lockName(context)}, which another tool wrote`,
      {
        hint: "run `tpdm lock --update-reuse`",
        exitCode: 2,
      },
    );
  }
  if (lock.foreign) return selectForeignGroups(lock.foreign, selection, lockName(context), context.reporter);
  for (const message of unlockableRequirements(context.workspace))
    context.reporter({ kind: "warning", message });
  // A lockfile that `--lockfile` names is often meant to hold only some of the groups.
  const leftOut =
    isUnset(selection) && !context.lockfile && lock.groups?.length
      ? groupsLeftOut(context.workspace.root, lock.groups, lockName(context))
      : undefined;
  if (leftOut) context.reporter({ kind: "warning", message: leftOut });
  const groups = selectGroups(context.workspace, selection, lock.groups, context.reporter);
  const missing = groupsNotLocked(lock, groups);
  if (missing.length === 0) return groups;
  const all = [...(lock.groups ?? []), ...missing].filter(
    (group) => group !== DEFAULT_GROUP && !isMemberGroup(group),
  );
  throw new TpdmError(
    "group-not-locked",
    `${lockName(context)} lacks the ${missing.length > 1 ? "groups" : "group"} ${listOf(missing)}`,
    {
      hint: `run \`tpdm lock --update-reuse${all.length > 0 ? ` -G ${all.join(",")}` : ""}\``,
    },
  );
}

export function groupsNotLocked({ groups: locked }: Lock, groups: readonly string[]): string[] {
  const needed = new Set(groups.map((group) => (isPackageGroup(group) ? DEFAULT_GROUP : group)));
  return locked ? [...needed].filter((group) => !locked.includes(group)) : [];
}

/** The lock with groups and markers on its entries, worked out from its dependency lines if it has none. */
export async function withGroupsAndMarkers(context: Context, lock: Lock): Promise<Lock> {
  if (lock.strategies.includes("inherit_metadata")) return lock;
  const { withInheritedMetadata } = await import("../lockfile/graph.js");
  return withInheritedMetadata(lock, lockedRequirements(context, lock));
}
