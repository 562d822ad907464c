/** Prepares a lockfile for a selection of groups, and loads the code for `--package` only if that is in use. */
import type { Lock } from "../../lockfile/lock.js";
import { isPackageGroup } from "../../project/member-groups.js";
import type { Context } from "../context.js";
import { lockName, withGroupsAndMarkers } from "../read-lockfile.js";

/** The lock from which `selectPackages` takes these groups. With `--package`, it is narrowed to those members. */
export async function lockForGroups(
  context: Context,
  stored: Lock,
  groups: readonly string[],
): Promise<Lock> {
  const lock = await withGroupsAndMarkers(context, stored);
  if (!groups.some(isPackageGroup)) return lock;
  const { narrowToPackages } = await import("./package-selection.js");
  return narrowToPackages(context, lock, groups, lockName(context));
}
