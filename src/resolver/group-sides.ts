/**
 * Works out the sides of a project: the combinations of groups that are each resolved on their own.
 *
 * There is a side for each largest set of groups without a conflict. A group that pins a source changes where a
 * shared package comes from, so each side also exists without such groups. Sides with fewer of them come first,
 * and a selection of groups belongs to the first side that holds it.
 */

import type { GroupRequirement } from "../project/groups.js";
import { DEFAULT_GROUP } from "../project/groups.js";
import { memoize } from "../support/async.js";
import { TpdmError } from "../support/errors.js";
import { listOf } from "../support/words.js";

export interface SideRules {
  /** All the groups that are locked. */
  readonly groups: readonly string[];
  readonly conflicts: readonly (readonly string[])[];
}

export interface Side {
  /** Only the groups that some other side lacks. */
  readonly groups: readonly string[];
  /** A later side has all these groups, and is used instead if this one has no solution. */
  readonly isOptional: boolean;
}

export interface SidePlan {
  readonly sides: readonly Side[];
  /** Pairs of groups that are never installed together. */
  readonly clashes: readonly (readonly [string, string])[];
}

const MAX_SIDES = 64;

export function planSides(
  { groups, conflicts }: SideRules,
  requirements: readonly GroupRequirement[],
  pinning: readonly string[],
): SidePlan {
  const included = (group: string, evenUnderMarker: boolean): string[] => [
    group,
    ...requirements.flatMap(({ groups: trail, isConditional }) =>
      trail[0] === group && (evenUnderMarker || !isConditional) ? trail : [],
    ),
  ];
  const certain = memoize((group: string) => new Set(included(group, false)));
  const possible = memoize((group: string) => new Set(included(group, true)));
  for (const group of groups) refuseOwnConflict(group, certain(group), conflicts);

  const isClash = (a: string, b: string): boolean =>
    !certain(a).has(b) &&
    !certain(b).has(a) &&
    conflicts.some((set) =>
      set.some((x) => possible(a).has(x) && set.some((y) => y !== x && possible(b).has(y))),
    );
  const clashes = groups.flatMap((a, i) =>
    groups.slice(i + 1).flatMap((b) => (isClash(a, b) ? [[a, b] as const] : [])),
  );

  let largest = [groups];
  for (const pair of clashes) {
    largest = largest.flatMap((set) =>
      pair.every((group) => set.includes(group))
        ? pair.toReversed().map((out) => set.filter((group) => group !== out))
        : [set],
    );
    largest = limited(
      distinct(largest).filter((set, _, all) => !all.some((other) => other !== set && holdsAll(other, set))),
    );
  }
  let all = largest;
  for (const pinned of pinning.filter(
    (group) => group !== DEFAULT_GROUP && !certain(DEFAULT_GROUP).has(group),
  ))
    all = limited(
      distinct([...all, ...all.map((set) => set.filter((group) => !certain(group).has(pinned)))]),
    );

  const pinCount = (set: readonly string[]): number => set.filter((group) => pinning.includes(group)).length;
  const sides = all
    .toSorted((a, b) => pinCount(a) - pinCount(b))
    .map((set) => ({
      groups: set.filter((group) => all.some((other) => !other.includes(group))),
      isOptional: !largest.includes(set),
    }));
  return { sides, clashes };
}

export function holdsAll(set: readonly string[], groups: readonly string[]): boolean {
  return groups.every((group) => set.includes(group));
}

function distinct(sets: readonly (readonly string[])[]): (readonly string[])[] {
  return sets.filter((set, i) => sets.findIndex((other) => other.join() === set.join()) === i);
}

function limited<T>(sides: T[]): T[] {
  if (sides.length <= MAX_SIDES) return sides;
  throw new TpdmError("limit", `conflicts and sources give more than ${MAX_SIDES} combinations of groups`, {
    hint: "put groups that all exclude each other in one list, or lock fewer groups with -G",
  });
}

function refuseOwnConflict(
  group: string,
  included: ReadonlySet<string>,
  conflicts: SideRules["conflicts"],
): void {
  const both = conflicts.map((set) => set.filter((name) => included.has(name))).find((set) => set.length > 1);
  if (!both) return;
  throw new TpdmError(
    "conflicting-groups",
    `the group ${group} can never be installed, because it needs ${listOf(both)}, which conflict`,
    {
      hint: `include only one of them in ${group}, or take them out of conflicts`,
    },
  );
}
