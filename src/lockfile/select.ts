/** Picks the entries of a lock that some groups need. */
import {
  type Comparison,
  evaluateMarker,
  type MarkerEnvironment,
  parseMarker,
  reduceMarker,
} from "../standards/marker/expression.js";
import type { Lock, LockedPackage } from "./lock.js";

/**
 * Without an environment, every entry that some environment needs. Entries with extras are among them.
 * The lock must have groups and markers; `withInheritedMetadata` supplies them.
 */
export function selectPackages(
  lock: Lock,
  groups: readonly string[],
  environment?: MarkerEnvironment,
): LockedPackage[] {
  const selection = { extras: groups, dependency_groups: groups };
  return lock.packages.filter((entry) => {
    if (!entry.selector && entry.groups && !entry.groups.some((group) => groups.includes(group)))
      return false;
    const text = entry.selector ?? entry.marker;
    if (!text) return true;
    const marker = parseMarker(text);
    return environment
      ? evaluateMarker(marker, environment, selection)
      : reduceMarker(marker, {}, selection) !== false;
  });
}

/** `"dev" in dependency_groups` */
export function groupTest(group: string, variable: "extras" | "dependency_groups"): Comparison {
  return { kind: "comparison", variable, operator: "in", value: group, reversed: true };
}
