/** Asks the resolver what it would take to lock another version of a package. Nothing is written. */
import { diffLocks, type PackageChange } from "../lockfile/diff.js";
import { DEFAULT_GROUP } from "../project/groups.js";
import { ResolutionError } from "../resolver/explain.js";
import { formatRequirement, type Requirement } from "../standards/requirement.js";
import { namesPrerelease } from "../standards/specifier.js";
import { TomlReader } from "../support/toml-reader.js";
import type { Context } from "./context.js";
import { defaultGroups, resolveLock } from "./resolve-lock.js";
import { withServices } from "./services.js";
import { requireLock } from "./stored-lock.js";

export type Trial =
  /** Only the changes of version, and the packages that come or go. */
  | { readonly isPossible: true; readonly changes: readonly PackageChange[] }
  | { readonly isPossible: false; readonly failure: ResolutionError };

/** A locked package is narrowed where it is needed already. Any other is tried as a new main dependency. */
export async function tryVersion(context: Context, wanted: Requirement): Promise<Trial> {
  const previous = requireLock(context);
  const isLocked = previous.packages.some(({ name }) => name === wanted.name);
  const options = {
    previous,
    groups: [...defaultGroups(context, previous), ...(isLocked ? [] : [DEFAULT_GROUP])],
    constraints: isLocked ? [wanted] : [],
    tracked: [wanted.name],
    prerelease: namesPrerelease(wanted.specifier) || undefined,
  };
  const tried = isLocked ? context : withDependency(context, formatRequirement(wanted));
  try {
    const lock = await withServices(tried, {}, async (services) =>
      resolveLock(tried, await services(), options),
    );
    return { isPossible: true, changes: diffLocks(previous, lock).filter(({ kind }) => kind !== "changed") };
  } catch (error) {
    if (error instanceof ResolutionError) return { isPossible: false, failure: error };
    throw error;
  }
}

function withDependency(context: Context, line: string): Context {
  const { root } = context.workspace;
  const metadata = root.document.at("project");
  const project = { ...metadata.table(), dependencies: [...metadata.at("dependencies").strings(), line] };
  const document = new TomlReader(root.document.source, { ...root.document.table(), project });
  return { ...context, workspace: { ...context.workspace, root: { ...root, document } } };
}
