/** Defines a change to a package in a lockfile or an environment, and sorts lists of changes. */
import type { PackageName } from "../standards/name.js";
import { compareText } from "../support/words.js";

/** A package that was added (no `before`), removed (no `after`), or replaced. */
export interface Change {
  readonly name: PackageName;
  readonly before: string | undefined;
  readonly after: string | undefined;
}

export function sortChanges(changes: readonly Change[]): Change[] {
  return changes.toSorted((a, b) => compareText(a.name, b.name));
}
