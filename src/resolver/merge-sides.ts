/**
 * Merges the entries of each side into those of one lockfile.
 *
 * Groups are treated as further variables of the marker algebra, which gives the exact condition under which each
 * entry is installed. Mostly an entry's `groups` and `marker` say just that. Otherwise it also gets a selector.
 * PDM reads only `groups` and `marker`, and takes the last entry of a name, so the first side's entries come first.
 */

import type { LockedPackage } from "../lockfile/lock.js";
import { entryName, sortEntries } from "../lockfile/lock.js";
import { groupTest } from "../lockfile/select.js";
import { sortGroups } from "../project/groups.js";
import { markerFromText, toMarker } from "../standards/marker/convert.js";
import type { Marker } from "../standards/marker/diagram.js";
import { allOf, and, anyOf, implies, NEVER, not } from "../standards/marker/diagram.js";
import { describeMarker } from "../standards/marker/simplify.js";
import { remember } from "../support/async.js";
import type { SidePlan } from "./group-sides.js";
import type { ResolveRequest } from "./request.js";

export interface SolvedSide {
  readonly groups: readonly string[];
  readonly packages: readonly LockedPackage[];
}

/** One entry, with its form on each side that needs it, in the order of the sides. */
type Uses = Map<SolvedSide, LockedPackage>;

export function mergeSolvedSides(
  sides: readonly SolvedSide[],
  clashes: SidePlan["clashes"],
  { targets, layout }: ResolveRequest,
): LockedPackage[] {
  const telling = [...new Set(sides.flatMap(({ groups }) => groups))];
  const holds = ({ groups }: SolvedSide): Marker =>
    not(anySelected(telling.filter((group) => !groups.includes(group))));
  const isChosen = new Map(
    sides.map((side, i) => [side, and(holds(side), not(anyOf(sides.slice(0, i).map(holds))))]),
  );
  const everywhere = anyOf(targets.map(({ region }) => region));
  const valid = and(
    everywhere,
    not(anyOf(clashes.map((pair) => allOf(pair.map((group) => anySelected([group])))))),
  );

  const byIdentity = new Map<string, Uses>();
  for (const side of sides)
    for (const entry of side.packages) {
      const uses = remember(byIdentity, identity(entry), () => new Map());
      const known = uses.get(side);
      uses.set(side, known ? { ...known, ...joined([known, entry], everywhere) } : entry);
    }

  const merged = [...byIdentity.values()].map((uses): LockedPackage => {
    const entries = [...uses.values()];
    const exact = anyOf([...uses].map(([side, entry]) => and(isChosen.get(side) ?? NEVER, condition(entry))));
    const plain = {
      ...(entries[0] as LockedPackage),
      ...joined(entries, everywhere),
      groups: groupsOf(uses, sides, telling),
    };
    const isExact = and(condition(plain), valid) === and(exact, valid);
    return isExact ? plain : { ...plain, selector: describeMarker(exact, valid) };
  });
  return layout?.isSorted === false ? merged : sortEntries(merged);
}

/** Two sources may have the same version with different files. */
function identity(entry: LockedPackage): string {
  const { version, link, editable, revision, files } = entry;
  return JSON.stringify([
    entryName(entry),
    version,
    link,
    editable,
    revision,
    files.map(({ hash }) => hash).sort(),
  ]);
}

function anySelected(groups: readonly string[]): Marker {
  return anyOf(groups.map((group) => toMarker(groupTest(group, "dependency_groups"))));
}

function condition({ groups = [], marker }: LockedPackage): Marker {
  return and(anySelected(groups), markerFromText(marker));
}

function joined(
  entries: readonly LockedPackage[],
  everywhere: Marker,
): Pick<LockedPackage, "groups" | "marker"> {
  const whole = anyOf(entries.map(({ marker }) => markerFromText(marker)));
  const widest = entries.find(({ marker }) => implies(and(whole, everywhere), markerFromText(marker)));
  return {
    groups: sortGroups(entries.flatMap(({ groups = [] }) => groups)),
    marker: widest ? widest.marker : describeMarker(whole, everywhere),
  };
}

/** An entry that only one side has belongs to that side's group, even if `default` is what leads to it. */
function groupsOf(uses: Uses, sides: readonly SolvedSide[], telling: readonly string[]): string[] {
  const leading = (side: SolvedSide | undefined): readonly string[] => (side && uses.get(side)?.groups) ?? [];
  const common = leading(sides[0]).filter((group) => !telling.includes(group));
  const own = telling.filter((group) =>
    leading(sides.find(({ groups }) => groups.includes(group))).some(
      (other) => other === group || (!telling.includes(other) && !common.includes(other)),
    ),
  );
  const groups = [...common, ...own];
  return sortGroups(groups.length > 0 ? groups : [...uses.keys()].flatMap((side) => side.groups));
}
