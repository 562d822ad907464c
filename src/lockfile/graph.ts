/** Treats a lockfile as a graph, and finds the entries that each requirement line leads to. */

import { type GroupRequirement, sortGroups } from "../project/groups.js";
import { isSamePlace } from "../project/same-place.js";
import { markerFromText, toMarker } from "../standards/marker/convert.js";
import { ALWAYS, and, anyOf, implies, type Marker } from "../standards/marker/diagram.js";
import { formatMarker, joinMarkers } from "../standards/marker/expression.js";
import { describeMarker, toExpression } from "../standards/marker/simplify.js";
import { normalizeName, type PackageName } from "../standards/name.js";
import { parseRequirementLine, type RequirementLine } from "../standards/requirement.js";
import { remember } from "../support/async.js";
import { clausesExpression, type Edge, inherit } from "./inherit.js";
import type { Lock, LockedPackage } from "./lock.js";
import { meetsRange } from "./pins.js";
import { groupTest } from "./select.js";
import { targetMarker } from "./target.js";

export interface LockGraph {
  /** The entries that a requirement stands for: the package, and those for the extras that it asks for. */
  find(requirement: RequirementLine): LockedPackage[];
  requirementsOf(entry: LockedPackage): RequirementLine[];
}

export function entriesByName(entries: readonly LockedPackage[]): Map<PackageName, LockedPackage[]> {
  const byName = new Map<PackageName, LockedPackage[]>();
  for (const entry of entries) remember(byName, entry.name, () => []).push(entry);
  return byName;
}

export function createLockGraph(lock: Lock): LockGraph {
  const byName = entriesByName(lock.packages);
  const parsed = new Map<LockedPackage, RequirementLine[]>();
  return {
    find({ name, link, extras, specifier }) {
      // A link may have no name, or another one than the package that it leads to.
      const named =
        (name && byName.get(name)) ||
        (link ? lock.packages.filter((entry) => isSamePlace(entry.link, link)) : []);
      const wanted = extras.map(normalizeName);
      const entries = named.filter((entry) =>
        entry.extras.every((extra) => wanted.includes(normalizeName(extra))),
      );
      const admitted = entries.filter((entry) => meetsRange(entry.version, specifier));
      // An override can put the locked version outside the range that a line asks for.
      return admitted.length > 0 ? admitted : entries;
    },
    requirementsOf: (entry) =>
      remember(parsed, entry, () =>
        (entry.dependencies ?? []).map((line) => parseRequirementLine(line, true)),
      ),
  };
}

/** Gives groups and markers to a lock that has none, from its own dependency lines. Unreached entries get no group. */
export function withInheritedMetadata(lock: Lock, requirements: readonly GroupRequirement[]): Lock {
  const graph = createLockGraph(lock);
  const edges = (line: RequirementLine): Edge<LockedPackage>[] =>
    graph.find(line).map((to) => ({ to, marker: line.marker }));
  const roots = requirements.flatMap(({ requirement, groups }) =>
    edges(requirement).map((edge) => ({ ...edge, groups })),
  );
  const region = lock.targets.length > 0 ? anyOf(lock.targets.map(targetMarker)) : ALWAYS;
  const edgesOf = (entry: LockedPackage): Edge<LockedPackage>[] => graph.requirementsOf(entry).flatMap(edges);
  const reached = inherit(roots, edgesOf, region);
  const byGroup = [...new Set(roots.flatMap((root) => root.groups))].map((group) => {
    const own = roots.filter((root) => root.groups.includes(group)).map((root) => ({ ...root, groups: [] }));
    return { group, reached: inherit(own, edgesOf, region) };
  });

  /** One group can need a package everywhere and another only on Windows, which one marker cannot say. */
  const selectorOf = (entry: LockedPackage, whole: Marker): string | undefined => {
    const needs = byGroup.flatMap(({ group, reached }) => {
      const marker = reached.get(entry)?.marker;
      return marker ? [{ group, marker: and(marker, markerFromText(entry.marker)) }] : [];
    });
    if (needs.every(({ marker }) => implies(and(whole, region), marker))) return undefined;
    const cases = needs.map(({ group, marker }) =>
      joinMarkers("and", [
        groupTest(group, "dependency_groups"),
        ...[toExpression(marker, region) ?? []].flat(),
      ]),
    );
    return formatMarker(joinMarkers("or", cases));
  };

  const packages = lock.packages.map((entry): LockedPackage => {
    const reach = reached.get(entry);
    if (!reach) return { ...entry, groups: [] };
    const written = clausesExpression(reach.clauses);
    const marker =
      written && implies(toMarker(written), reach.marker)
        ? formatMarker(written)
        : describeMarker(reach.marker, region);
    return {
      ...entry,
      groups: sortGroups(reach.groups),
      // An entry of a split keeps the marker that sets it apart, even in a lock without this strategy.
      marker: entry.marker ?? marker,
      selector: selectorOf(entry, entry.marker ? markerFromText(entry.marker) : reach.marker),
    };
  });
  return { ...lock, packages };
}
