/** Decides which groups of workspace members a lockfile is to hold, and tells when one lacks them. */

import type { Lock } from "../lockfile/lock.js";
import { hasMemberRecord, memberGroupsToKeep } from "../lockfile/member-record.js";
import { sortGroups } from "../project/groups.js";
import { groupScope, isMemberGroup, memberGroups } from "../project/member-groups.js";
import { type GroupSelection, selectGroups } from "../project/selection.js";
import { silent } from "../support/events.js";
import { listOf } from "../support/words.js";
import type { Context } from "./context.js";
import { lockName } from "./read-lockfile.js";

/** The groups for a new lockfile. It holds every group of the members, unless a flag leaves some out. */
export function groupsToLock({ workspace, reporter }: Context, selection: GroupSelection): string[] {
  const { groups, without = [], dev, noDefault } = selection;
  const chosen = selectGroups(workspace, { groups, without, dev, noDefault }, undefined, reporter);
  const excluded = without.flatMap(groupScope(workspace).match).map(({ name }) => name);
  const others = memberGroups(workspace).filter(
    ({ name, kind }) => !noDefault && !excluded.includes(name) && !(kind === "dev" && dev === false),
  );
  return sortGroups([...chosen, ...others.map(({ name }) => name)]);
}

export function warnOfMissingGroups(context: Context, lock: Lock, selection: GroupSelection): void {
  const reason = missingMemberGroups(context, lock, selection);
  const message = `${lockName(context)} ${reason}; \`tpdm lock --update-reuse\` brings it up to date`;
  if (reason) context.reporter({ kind: "warning", message });
}

/**
 * Says, as the end of a sentence about the lockfile, which selected groups of members it lacks because another tool
 * wrote it. Such a lockfile is not stale, since that tool would find it complete.
 */
export function missingMemberGroups(
  { workspace }: Context,
  lock: Lock,
  selection: GroupSelection,
): string | undefined {
  if (workspace.members.length === 0 || lock.foreign || hasMemberRecord(lock)) return undefined;
  const expected = [...(lock.groups ?? []), ...memberGroupsToKeep(workspace, lock)];
  const missing = selectGroups(workspace, selection, expected, silent).filter(
    (name) => isMemberGroup(name) && expected.includes(name) && !lock.groups?.includes(name),
  );
  const shown = missing.length > 4 ? [...missing.slice(0, 3), `${missing.length - 3} more`] : missing;
  return missing.length > 0
    ? `lacks the members' ${missing.length > 1 ? "groups" : "group"} ${listOf(shown)}`
    : undefined;
}
