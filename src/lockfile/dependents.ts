/** Finds the dependents of each entry in a lockfile. */
import type { GroupRequirement } from "../project/groups.js";
import { markerFromText, toMarker } from "../standards/marker/convert.js";
import { ALWAYS, allOf, anyOf, type Marker, NEVER } from "../standards/marker/diagram.js";
import type { RequirementLine } from "../standards/requirement.js";
import { remember } from "../support/async.js";
import { createLockGraph } from "./graph.js";
import type { Lock, LockedPackage } from "./lock.js";
import { targetMarker } from "./target.js";

type Asker = { readonly requirement: RequirementLine } & (
  | {
      readonly kind: "project" /** The group, then each that it includes on the way. */;
      readonly groups: readonly string[];
    }
  | { readonly kind: "package"; readonly entry: LockedPackage }
);

export type Dependent = Asker & {
  /** The environments in which the line leads to the entry. */
  readonly where: Marker;
};

/** The project's own lines come first. A line that applies nowhere in the lock's targets is left out. */
export function findDependents(
  lock: Lock,
  requirements: readonly GroupRequirement[],
): Map<LockedPackage, Dependent[]> {
  const graph = createLockGraph(lock);
  const region = lock.targets.length > 0 ? anyOf(lock.targets.map(targetMarker)) : ALWAYS;
  const all = [
    ...requirements.map((line): Asker => ({ kind: "project", ...line })),
    ...lock.packages.flatMap((entry) =>
      graph
        .requirementsOf(entry)
        // An entry for an extra repeats its own pin as a dependency.
        .filter(({ name, extras }) => name !== entry.name || extras.length > 0)
        .map((requirement): Asker => ({ kind: "package", entry, requirement })),
    ),
  ];
  const dependents = new Map<LockedPackage, Dependent[]>();
  for (const dependent of all) {
    const from = markerFromText(dependent.kind === "package" ? dependent.entry.marker : undefined);
    for (const entry of graph.find(dependent.requirement)) {
      const where = allOf([
        region,
        from,
        toMarker(dependent.requirement.marker),
        markerFromText(entry.marker),
      ]);
      if (where !== NEVER) remember(dependents, entry, () => []).push({ ...dependent, where });
    }
  }
  return dependents;
}
