/** Picks the entries of a lock that some groups need. */

import { DEFAULT_GROUP } from "../project/groups.js";
import {
  type Comparison,
  evaluateMarker,
  formatMarker,
  type MarkerEnvironment,
  parseMarker,
  reduceMarker,
  type Selection,
} from "../standards/marker/expression.js";
import { memoize } from "../support/async.js";
import type { ForeignGroups, Lock, LockedPackage } from "./lock.js";
import { hasSides } from "./sides.js";

/**
 * Without an environment, every entry that some environment needs. Entries with extras are among them.
 * The lock must have groups and markers; `withInheritedMetadata` supplies them.
 */
export function selectPackages(
  lock: Lock,
  groups: readonly string[],
  environment?: MarkerEnvironment,
): LockedPackage[] {
  const selection = markerSelection(groups, lock.foreign);
  const holds = memoize((text: string) => {
    const marker = parseMarker(text);
    return environment
      ? evaluateMarker(marker, environment, selection)
      : reduceMarker(marker, {}, selection) !== false;
  });
  const selected = lock.packages.filter((entry) => {
    if (!entry.selector && entry.groups && !entry.groups.some((group) => groups.includes(group)))
      return false;
    const text = entry.selector ?? entry.marker;
    return !text || holds(text);
  });
  if (!lock.foreign && !hasSides(lock)) return selected;
  // Such a lockfile may tie each group to different platforms, so the marker depends on the selection.
  return selected.map((entry) => {
    if (!entry.selector) return entry;
    const rest = reduceMarker(parseMarker(entry.selector), {}, selection);
    return { ...entry, marker: typeof rest === "boolean" ? undefined : formatMarker(rest) };
  });
}

/** The values of `extras` and `dependency_groups`. In another tool's lockfile, `default` means its default groups. */
export function markerSelection(groups: readonly string[], foreign: ForeignGroups | undefined): Selection {
  if (!foreign) return { extras: groups, dependency_groups: groups };
  const { extras, dependencyGroups, defaultGroups } = foreign;
  return {
    extras: extras.filter((name) => groups.includes(name)),
    dependency_groups: groups.flatMap((name) =>
      name === DEFAULT_GROUP
        ? defaultGroups
        : [...dependencyGroups, ...defaultGroups].filter((own) => own === name),
    ),
  };
}

/** `"dev" in dependency_groups` */
export function groupTest(group: string, variable: "extras" | "dependency_groups"): Comparison {
  return { kind: "comparison", variable, operator: "in", value: group, reversed: true };
}
