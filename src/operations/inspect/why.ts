/** Finds every path from the project to a locked package, for `tpdm why`. */

import type { Context } from "../../engine/context.js";
import { explainableLock } from "../../engine/packages/explainable-lock.js";
import { lockedRequirements, lockName, requireLock } from "../../engine/read-lockfile.js";
import { type Dependent, findDependents } from "../../lockfile/dependents.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import { excludedNames } from "../../project/resolution.js";
import { ALWAYS, and, implies, type Marker, NEVER, or } from "../../standards/marker/diagram.js";
import type { PackageName } from "../../standards/name.js";
import { TpdmError } from "../../support/errors.js";
import { didYouMean } from "../../support/words.js";

export interface Reason {
  readonly dependent: Dependent;
  /** Why the dependent is needed in turn. Undefined where that was given before, as paths can be very many. */
  readonly reasons: readonly Reason[] | undefined;
}

export interface Explanation {
  readonly entry: LockedPackage;
  readonly reasons: readonly Reason[];
}

/** One explanation for each locked version. */
export async function explainPackage(context: Context, name: PackageName): Promise<Explanation[]> {
  const lock = await explainableLock(context, requireLock(context));
  if (!lock.packages.some((entry) => entry.name === name)) throw notLocked(context, lock, name);
  const dependents = findDependents(lock, lockedRequirements(context, lock));
  return lock.packages
    .filter((entry) => entry.name === name && entry.extras.length === 0)
    .map((entry) => {
      const explained = new Map([[entry, ALWAYS]]);
      const reasonsFor = (needed: LockedPackage, below: Marker): Reason[] =>
        (dependents.get(needed) ?? []).flatMap((dependent): Reason | Reason[] => {
          // A path counts only if one environment takes every step of it.
          const where = and(below, dependent.where);
          if (where === NEVER) return [];
          if (dependent.kind === "project") return { dependent, reasons: [] };
          const known = explained.get(dependent.entry) ?? NEVER;
          if (implies(where, known)) return { dependent, reasons: undefined };
          explained.set(dependent.entry, or(known, where));
          const reasons = reasonsFor(dependent.entry, where);
          return reasons.length === 0 && dependents.has(dependent.entry) ? [] : { dependent, reasons };
        });
      return { entry, reasons: reasonsFor(entry, ALWAYS) };
    });
}

function notLocked(context: Context, lock: Lock, name: PackageName): TpdmError {
  const group = lockedRequirements(context, undefined).find(({ requirement }) => requirement.name === name)
    ?.groups[0];
  let hint = didYouMean(
    name,
    lock.packages.map((entry) => entry.name),
  );
  if (excludedNames(context.workspace.root).has(name)) hint = "tool.pdm.resolution.excludes leaves it out";
  else if (group)
    hint = `the group ${group} asks for it; \`tpdm lock --update-reuse -G ${group}\` locks that`;
  return new TpdmError("not-locked", `${name} is not in ${lockName(context)}`, { hint });
}
