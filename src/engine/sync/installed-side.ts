/** Keeps an environment on one side of groups that conflict. */

import type { Lock } from "../../lockfile/lock.js";
import { selectPackages } from "../../lockfile/select.js";
import { rivalsOf, sidesOf, withCompatibleGroups } from "../../lockfile/sides.js";
import type { PythonEnvironment } from "../../python/environment.js";
import type { MarkerEnvironment } from "../../standards/marker/expression.js";
import type { PackageName } from "../../standards/name.js";
import type { Context } from "../context.js";
import { groupsNotLocked } from "../read-lockfile.js";
import { readSyncRecord } from "./sync-record.js";

/**
 * Adds the sides that the environment was last synced with, unless `groups` choose others. A sync leaves such a
 * side's own packages in place, so the packages that it shares must keep the versions that suit them. On a move to
 * another side, all the groups of the last sync are added, so that none of them keeps the versions of the old side.
 */
export function withInstalledSide(
  context: Context,
  environment: PythonEnvironment,
  lock: Lock,
  groups: readonly string[],
): string[] {
  const telling = sidesOf(lock).flat();
  const record = telling.length > 0 ? readSyncRecord(context, environment) : undefined;
  const installed = record ? (record.groups ?? lock.groups ?? []) : [];
  const isMoving = groups.some((group) => telling.includes(group) && !installed.includes(group));
  const follows = (group: string): boolean =>
    telling.includes(group) || (isMoving && groupsNotLocked(lock, [group]).length === 0);
  return withCompatibleGroups(lock, groups, installed.filter(follows));
}

/** Every locked group that can be installed beside `groups` without changing their side. */
export function groupsOnSameSide(lock: Lock, groups: readonly string[]): string[] {
  const telling = sidesOf(lock).flat();
  const all = lock.groups ?? [...new Set(lock.packages.flatMap((entry) => entry.groups ?? []))];
  return all.filter((group) => groups.includes(group) || !telling.includes(group));
}

/** The packages that only a side in conflict with `groups` needs. Switching sides removes them. */
export function rivalPackages(
  lock: Lock,
  groups: readonly string[],
  markers: MarkerEnvironment,
): Set<PackageName> {
  const rivals = rivalsOf(lock, groups);
  if (rivals.length === 0) return new Set();
  const namesFor = (chosen: readonly string[]): PackageName[] =>
    selectPackages(lock, groupsOnSameSide(lock, chosen), markers).map(({ name }) => name);
  const ours = new Set(
    sidesOf(lock).flatMap((side) =>
      side.some((group) => rivals.includes(group)) ? [] : namesFor([...side, ...groups]),
    ),
  );
  return new Set(rivals.flatMap((rival) => namesFor([rival])).filter((name) => !ours.has(name)));
}
