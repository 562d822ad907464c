/**
 * Chooses where to split a set of environments that has no single solution.
 *
 * A proof of failure that rests only on facts which hold throughout the set holds in each environment, so
 * the failure is real. Otherwise it rests on a marker or a Python bound that holds in just a part, and each
 * side of that gets a solution of its own. Repeating this finds a lock whenever every environment has one.
 */

import { markerFromText, toMarker } from "../standards/marker/convert.js";
import { allOf, and, implies, type Marker, not, or, overlaps } from "../standards/marker/diagram.js";
import { pythonAtLeast } from "../standards/marker/python-range.js";
import { toExpression } from "../standards/marker/simplify.js";
import type { PackageName } from "../standards/name.js";
import { lazy, remember } from "../support/async.js";
import { isDisjoint } from "../support/range-set.js";
import type { Cause, RequiresCause } from "./cause.js";

/** Thrown to abandon a region and solve its two parts separately. */
export class SplitWanted {
  constructor(readonly marker: Marker) {}
}

const realWorld = lazy(() => {
  const follows = (a: string, b: string): Marker => or(not(markerFromText(a)), markerFromText(b));
  const same = (a: string, b: string): Marker[] => [follows(a, b), follows(b, a)];
  return allOf([
    ...same('sys_platform == "win32"', 'platform_system == "Windows"'),
    ...same('sys_platform == "win32"', 'os_name == "nt"'),
    ...same('sys_platform == "darwin"', 'platform_system == "Darwin"'),
    ...same('implementation_name == "cpython"', 'platform_python_implementation == "CPython"'),
    ...same('implementation_name == "pypy"', 'platform_python_implementation == "PyPy"'),
    follows('sys_platform == "linux" or sys_platform == "darwin"', 'os_name == "posix"'),
    follows('sys_platform == "linux"', '"linux" in sys_platform'),
    follows('sys_platform == "darwin" or sys_platform == "win32"', '"linux" not in sys_platform'),
  ]);
});

/** Leaves out impossible environments, such as Linux with `os_name == "nt"`, so that nothing is solved for them. */
export function inhabited(region: Marker): Marker {
  return and(region, realWorld());
}

export function divides(marker: Marker, region: Marker): boolean {
  return overlaps(region, marker) && !implies(region, marker);
}

/** Gives a marker that separates a requirement's environments from the rest, as its author wrote it if possible. */
export function boundaryOf({ dependency, where }: RequiresCause, region: Marker): Marker {
  return divides(dependency.marker, region) ? dependency.marker : toMarker(toExpression(where, region));
}

/** The marker to split on; undefined if the failure is real. */
export function chooseSplit(proof: readonly Cause[], region: Marker): Marker | undefined {
  const markers = proof.flatMap((cause) =>
    cause.kind === "requires" ? cause.dependency.marker : cause.kind === "constraint" ? cause.marker : [],
  );
  const floors = [...floorsIn(proof).values()].flat().sort().map(pythonAtLeast);
  return findFalseClash(proof, region) ?? [...markers, ...floors].find((marker) => divides(marker, region));
}

/** Gives a marker that separates two requirements on one package that never apply together. */
export function findFalseClash(causes: readonly Cause[], region: Marker): Marker | undefined {
  const demands = new Map<PackageName, Map<string, RequiresCause>>();
  for (const cause of causes) {
    if (cause.kind !== "requires" || !divides(cause.where, region)) continue;
    const { name, specifier } = cause.dependency.requirement;
    remember(demands, name, () => new Map()).set(`${cause.where.id} ${specifier.range}`, cause);
  }
  const floors = floorsIn(causes);
  const rangeOf = (cause: RequiresCause): readonly string[] => cause.dependency.requirement.specifier.range;
  for (const [name, distinct] of demands) {
    const all = [...distinct.values()];
    for (const cause of all) {
      const isAboveFloor = floors.get(name)?.some((floor) => implies(cause.where, pythonAtLeast(floor)));
      if (
        isAboveFloor ||
        all.some((other) => !overlaps(cause.where, other.where) && isDisjoint(rangeOf(cause), rangeOf(other)))
      )
        return boundaryOf(cause, region);
    }
  }
  return undefined;
}

function floorsIn(causes: readonly Cause[]): Map<PackageName, string[]> {
  const floors = new Map<PackageName, string[]>();
  for (const cause of causes) {
    if (cause.kind !== "unavailable") continue;
    const own = cause.refusals.flatMap(({ refusal }) => (refusal.kind === "python" ? refusal.floor : []));
    floors.set(cause.name, [...new Set([...(floors.get(cause.name) ?? []), ...own])]);
  }
  return floors;
}
