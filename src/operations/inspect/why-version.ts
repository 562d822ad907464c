/** Asks the resolver what it would take to lock another version of a package. Nothing is written. */

import type { Context } from "../../engine/context.js";
import { defaultGroups, resolveRequest } from "../../engine/lock/resolve-lock.js";
import { projectRequest, withRequirements } from "../../engine/lock-request.js";
import { requireLock } from "../../engine/read-lockfile.js";
import { withServices } from "../../engine/services/with-services.js";
import { diffLocks, type PackageChange } from "../../lockfile/diff.js";
import { DEFAULT_GROUP } from "../../project/groups.js";
import { ResolutionError } from "../../resolver/resolution-error.js";
import { formatRequirement, type Requirement } from "../../standards/requirement.js";
import { namesPrerelease } from "../../standards/specifier.js";
import { contains } from "../../support/range-set.js";

export type Trial =
  /** Only the changes of version, and the packages that come or go. */
  | { readonly isPossible: true; readonly changes: readonly PackageChange[] }
  | { readonly isPossible: false; readonly reason: string; readonly detail?: string | undefined };

/** A locked package is narrowed where it is needed already. Any other is tried as a new main dependency. */
export async function tryVersion(context: Context, wanted: Requirement): Promise<Trial> {
  const previous = requireLock(context);
  const isLocked = previous.packages.some(({ name }) => name === wanted.name);
  const options = {
    previous,
    constraints: isLocked ? [wanted] : [],
    tracked: [wanted.name],
    prerelease: wanted.specifier.clauses.some(namesPrerelease) || undefined,
  };
  const line = formatRequirement(wanted);
  const own = projectRequest(context, [
    ...defaultGroups(context, previous),
    ...(isLocked ? [] : [DEFAULT_GROUP]),
  ]);
  const request = isLocked ? own : withRequirements(own, [wanted]);
  return withServices(context, {}, async (getServices): Promise<Trial> => {
    const services = await getServices();
    try {
      const lock = await resolveRequest(context, services, request, options);
      // A constraint is also met by doing without the package.
      if (!lock.packages.some(({ name }) => name === wanted.name))
        return { isPossible: false, reason: "what needs it would have to move to a version that does not" };
      return {
        isPossible: true,
        changes: diffLocks(previous, lock).filter(({ kind }) => kind !== "changed"),
      };
    } catch (error) {
      if (!(error instanceof ResolutionError)) throw error;
      const isLinked = previous.packages.some(({ name, link }) => name === wanted.name && link);
      const isPublished = (key: string): boolean => contains(wanted.specifier.range, key);
      if (!isLinked && !(await services.finder.listing(wanted.name)).keys.some(isPublished))
        return { isPossible: false, reason: "no source has such a release" };
      const detail = error.detail?.replace(`A constraint allows only ${line}.`, `You asked for ${line}.`);
      return { isPossible: false, reason: error.message, detail };
    }
  });
}
