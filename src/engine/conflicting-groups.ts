/** Narrows a selection of groups to one that can be installed together. */

import type { Lock } from "../lockfile/lock.js";
import { rivalsOf, withCompatibleGroups } from "../lockfile/sides.js";
import { groupScope } from "../project/member-groups.js";
import type { GroupSelection } from "../project/selection.js";
import { normalizeName } from "../standards/name.js";
import { TpdmError } from "../support/errors.js";
import { listOf } from "../support/words.js";
import type { Context } from "./context.js";

/** Groups that the user named must not conflict. One that came along unasked gives way to its rival. */
export function withoutConflicts(
  { reporter, workspace }: Context,
  lock: Lock,
  groups: readonly string[],
  selection: GroupSelection,
  flag = "-G",
): string[] {
  const clashing = (among: readonly string[]): string[] =>
    among.filter((group) => rivalsOf(lock, [group]).some((rival) => among.includes(rival)));
  const contested = clashing(groups);
  if (contested.length === 0) return [...groups];
  const named = selection.groups ?? [];
  const { match } = groupScope(workspace, selection.packages);
  const isNamed = (group: string): boolean =>
    named.some(
      (name) =>
        name === ":all" || normalizeName(name) === group || match(name).some((each) => each.name === group),
    );
  const refused = clashing(contested.filter(isNamed));
  if (refused.length > 0) {
    throw new TpdmError(
      "conflicting-groups",
      `the groups ${listOf(refused)} conflict, so they cannot be installed together`,
      { hint: `choose one with \`-G ${refused[0]}\`, or leave one out with \`--without ${refused.at(-1)}\`` },
    );
  }
  const settled = groups.filter((group) => !contested.includes(group) || isNamed(group));
  const kept = withCompatibleGroups(lock, settled, contested);
  const undecided = contested.filter((group) => ![...kept, ...rivalsOf(lock, kept)].includes(group));
  if (undecided.length > 0) {
    const message = `The groups ${listOf(undecided)} conflict, so they are left out; choose one with ${flag}`;
    reporter({ kind: "notice", message });
  }
  return groups.filter((group) => kept.includes(group));
}
