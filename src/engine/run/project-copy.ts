/**
 * Installs the project into an environment other than its own, as a matrix and `run --with` need.
 * No lockfile is written and no hook is fired.
 */
import type { Lock } from "../../lockfile/lock.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { pythonVersion } from "../../python/interpreter.js";
import type { PackageName } from "../../standards/name.js";
import { hasName, type Requirement, type RequirementLine } from "../../standards/requirement.js";
import { parseSpecifier } from "../../standards/specifier.js";
import { count, listOf } from "../../support/words.js";
import type { Context } from "../context.js";
import { lockedGroups, withGroupsAndMarkers } from "../read-lockfile.js";
import type { Services } from "../service-types.js";
import { withServices } from "../services/with-services.js";
import { syncLock } from "../sync/sync-lock.js";
import type { InstallSelection } from "./installed-selection.js";

export interface ProjectCopy {
  readonly lock: Lock | undefined;
  /** If the lockfile is stale, its versions are only kept where they can be. */
  readonly isFresh: boolean;
  /** Further requirements. */
  readonly additions: readonly RequirementLine[];
  /** By default, the additions that name a version or a link. */
  readonly overrides?: readonly Requirement[] | undefined;
  readonly excludes?: readonly PackageName[] | undefined;
  readonly selection?: InstallSelection | undefined;
}

export async function installProjectCopy(
  context: Context,
  environment: PythonEnvironment,
  copy: ProjectCopy,
): Promise<void> {
  const { interpreter } = environment;
  const { lock: stored, isFresh, additions, excludes = [], selection = {} } = copy;
  const { noSelf, noEditable, configSettings } = selection;
  const changes = await withServices(context, { interpreter, configSettings }, async (services) => {
    const whole =
      stored && isFresh && additions.length === 0
        ? await withGroupsAndMarkers(context, stored)
        : await resolveWithAdditions(context, await services(), pythonVersion(interpreter), copy);
    const lock: Lock = {
      ...whole,
      strategies: [...whole.strategies, "inherit_metadata"],
      packages: whole.packages.filter(({ name }) => !excludes.includes(name)),
    };
    // The additions are in the default group.
    const groups = lockedGroups(context, lock, {
      ...selection,
      noDefault: selection.noDefault && additions.length === 0,
    });
    return syncLock(context, services, lock, {
      environment,
      groups,
      clean: "unselected",
      noSelf,
      noEditable,
      configSettings,
    });
  });
  const installed = changes.filter(({ after }) => after !== undefined).length;
  if (installed > 0)
    context.reporter({ kind: "notice", message: `Installed ${count(installed, "package")}` });
}

/** A version that the user types for one run wins over what the project or the script asks for. */
export function typedOverrides(
  additions: readonly RequirementLine[],
  own: readonly { requirement: RequirementLine }[],
  lock: Lock | undefined,
): Requirement[] {
  const isKnown = (name: PackageName): boolean =>
    own.some(({ requirement }) => requirement.name === name) ||
    !!lock?.packages.some((entry) => entry.name === name);
  return additions
    .filter(hasName)
    .filter(({ name, specifier, link }) => isKnown(name) && (link || specifier.clauses.length > 0))
    .map((line) => ({ ...line, extras: [] }));
}

/** Resolving again, instead of swapping one package, gives an added version the dependencies that it needs. */
async function resolveWithAdditions(
  context: Context,
  services: Services,
  python: string,
  { lock: previous, additions, overrides }: ProjectCopy,
): Promise<Lock> {
  const [{ defaultGroups, resolveRequest }, { projectRequest, withRequirements }] = await Promise.all([
    import("../lock/resolve-lock.js"),
    import("../lock-request.js"),
  ]);
  const own = projectRequest(context, defaultGroups(context, previous));
  const request = {
    ...withRequirements(own, additions, "This run"),
    python: parseSpecifier(`==${python.replace(/[a-z].*/, "")}`),
  };
  const lock = await resolveRequest(context, services, request, {
    previous,
    update: previous ? "reuse" : "all",
    overrides: overrides ?? typedOverrides(additions, own.requirements, previous),
  });
  if (previous && !overrides && additions.length > 0) reportMoves(context, previous, lock);
  if (lock.strategies.includes("inherit_metadata")) return lock;
  return (await import("../../lockfile/graph.js")).withInheritedMetadata(lock, request.requirements);
}

function reportMoves({ reporter }: Context, before: Lock, after: Lock): void {
  const moved = after.packages.filter(({ name, version }) => {
    const locked = before.packages.filter((entry) => entry.name === name);
    return locked.length > 0 && locked.every((entry) => entry.version !== version);
  });
  const names = [...new Set(moved.map(({ name, version }) => `${name} ${version}`))];
  if (names.length > 0)
    reporter({ kind: "notice", message: `This run uses ${listOf(names)} instead of what is locked` });
}
