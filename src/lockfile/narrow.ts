/** Narrows a lock to what some requirements lead to, by following the dependency lines that it records. */
import type { GroupRequirement } from "../project/groups.js";
import { markerFromText, toMarker } from "../standards/marker/convert.js";
import { ALWAYS, and, anyOf, implies, overlaps } from "../standards/marker/diagram.js";
import { formatMarker, joinMarkers, parseMarker } from "../standards/marker/expression.js";
import { describeMarker } from "../standards/marker/simplify.js";
import type { RequirementLine } from "../standards/requirement.js";
import { ANY_VERSION } from "../standards/specifier.js";
import { remember } from "../support/async.js";
import { createLockGraph, entriesByName } from "./graph.js";
import { clausesExpression, type Edge, inherit } from "./inherit.js";
import type { Lock, LockedPackage } from "./lock.js";
import { selectPackages } from "./select.js";
import { targetMarker } from "./target.js";

export interface Narrowing {
  readonly roots: readonly GroupRequirement[];
  /** Where a name has several entries, those that go with these groups of the lock are taken. */
  readonly groups: readonly string[];
  /** Requirements of an entry that the lock does not record. */
  unrecorded(entry: LockedPackage): readonly RequirementLine[];
}

/** Entries get the groups and markers that the roots alone give them. The others stay, in no group. */
export function narrowLock(stored: Lock, { roots, groups, unrecorded }: Narrowing): Lock {
  const byName = entriesByName(stored.packages);
  const isSplit = (entry: LockedPackage): boolean =>
    byName.get(entry.name)?.some((other) => releaseOf(other) !== releaseOf(entry)) ?? false;
  // Where groups conflict, an entry's marker depends on the selection.
  const chosen = stored.packages.map((entry) =>
    isSplit(entry) ? selectPackages({ ...stored, packages: [entry] }, groups)[0] : undefined,
  );
  const preferred = new Set(chosen);
  const lock = { ...stored, packages: stored.packages.map((entry, i) => chosen[i] ?? entry) };
  const graph = createLockGraph(lock);
  const region = lock.targets.length > 0 ? anyOf(lock.targets.map(targetMarker)) : ALWAYS;
  const edges = (line: RequirementLine): Edge<LockedPackage>[] => {
    // The markers decide between the entries of a split. An override can put either outside the line's range.
    const named = graph.find({ ...line, specifier: ANY_VERSION });
    const releases = new Set(named.filter((entry) => preferred.has(entry)).map(releaseOf));
    const ends = releases.size > 0 ? named.filter((entry) => releases.has(releaseOf(entry))) : named;
    return ends.map((to) => {
      const own = isSplit(to) && to.marker ? parseMarker(to.marker) : undefined;
      return {
        to,
        marker: own && line.marker ? joinMarkers("and", [line.marker, own]) : (own ?? line.marker),
      };
    });
  };
  const outgoing = new Map<LockedPackage, Edge<LockedPackage>[]>();
  const reached = inherit(
    roots.flatMap(({ requirement, groups }) => edges(requirement).map((edge) => ({ ...edge, groups }))),
    (entry) =>
      remember(outgoing, entry, () => [...graph.requirementsOf(entry), ...unrecorded(entry)].flatMap(edges)),
    region,
  );
  const packages = lock.packages.map((entry): LockedPackage => {
    const reach = reached.get(entry);
    const needed = reach && and(reach.marker, markerFromText(entry.marker));
    if (!reach || !needed || !overlaps(needed, region)) return { ...entry, groups: [], selector: undefined };
    const narrowed = { ...entry, groups: [...reach.groups], selector: undefined };
    if (implies(and(markerFromText(entry.marker), region), needed)) return narrowed;
    const written = clausesExpression(reach.clauses);
    const isExact = written && and(toMarker(written), region) === and(needed, region);
    return { ...narrowed, marker: isExact ? formatMarker(written) : describeMarker(needed, region) };
  });
  return { ...lock, packages };
}

function releaseOf({ version, link, files }: LockedPackage): string {
  return JSON.stringify([version, link, files[0]?.hash]);
}
