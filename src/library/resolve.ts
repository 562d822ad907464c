import type { Context } from "../engine/context.js";
import type { ResolveOptions as EngineOptions } from "../engine/lock/lock-options.js";
import type { LockRequest } from "../engine/lock-request.js";
import { standaloneRequest } from "../engine/lock-request.js";
import { groupsToLock } from "../engine/member-selection.js";
import { lockPath } from "../engine/read-lockfile.js";
import { withServices } from "../engine/services/with-services.js";
import { formatForPath } from "../lockfile/lock-file.js";
import { isUnset } from "../project/selection.js";
import { plainSource } from "../project/sources.js";
import { ResolutionError } from "../resolver/resolution-error.js";
import { normalizeName } from "../standards/name.js";
import { parseRequirement, parseRequirementLine } from "../standards/requirement.js";
import { parseSpecifier } from "../standards/specifier.js";
import { TpdmError } from "../support/errors.js";
import { redact } from "../support/redact.js";
import { groupSelection, inProject, withoutProject } from "./call.js";
import type { Lock } from "./lock-data.js";
import { fromModel, toModel } from "./lock-model.js";
import type { GroupOptions, Options, ProjectOptions } from "./options.js";

interface Rules {
  /** A range, such as `==3.12.*`. A bare version means that one and later. */
  readonly python?: string | undefined;
  /** Such as `linux`, `macos` or `manylinux_2_28_x86_64`. By default the lock covers all. */
  readonly platform?: string | undefined;
  readonly implementation?: "cpython" | "pypy" | "pyston" | undefined;
  /** Requirement lines that narrow a package, if something else requires it. */
  readonly constraints?: readonly string[] | undefined;
  /** Requirement lines that replace every other on their packages. */
  readonly overrides?: readonly string[] | undefined;
  /** Packages to leave out. */
  readonly excludes?: readonly string[] | undefined;
  /** Ignores files uploaded after a date or a timestamp, or within a span such as `7d`. */
  readonly excludeNewer?: string | undefined;
  /** As `tpdm lock -S`, such as `static_urls` or `minimal_versions`. */
  readonly strategies?: readonly string[] | undefined;
  /** The lock whose versions are kept where they can be. For a project, by default its own. */
  readonly previous?: Lock | undefined;
  /** Packages whose earlier versions are not to be kept. */
  readonly update?: readonly string[] | "all" | undefined;
  /**
   * Picks one of the versions that fit so far, which come best first; undefined takes the first. It is asked
   * again if its pick leads nowhere, and not at all about a version that is kept.
   */
  readonly choose?: ((name: string, versions: readonly string[]) => string | undefined) | undefined;
}

export interface ResolveOptions extends ProjectOptions, GroupOptions, Rules {
  /** Keeps the versions in the project's environment, ahead of those in its lock. */
  readonly preferInstalled?: boolean | undefined;
}

export interface ResolveRequirementsOptions extends Options, Rules {
  /** As in `project.dependencies`. Paths start from `cwd`. */
  readonly requirements: readonly string[];
  /** Addresses of simple indexes, instead of PyPI and those in the user's settings. */
  readonly indexes?: readonly string[] | undefined;
  /** Folders or pages of files to use as well. */
  readonly findLinks?: readonly string[] | undefined;
  /** Allows or forbids pre-releases. By default only requirements that need them get them. */
  readonly prereleases?: boolean | undefined;
}

/** Resolves a project. It does not write the lock; `writeLock` does. */
export function resolve(options: ResolveOptions = {}): Promise<Lock> {
  return inProject(options, async (context) => {
    const selection = groupSelection(context, options);
    if (options.preferInstalled && options.update)
      throw new TpdmError("usage", "`preferInstalled` cannot be combined with `update`");
    const start = options.previous
      ? {}
      : await (await import("../operations/dependencies/lock.js")).readPreviousLock(context);
    return resolveWith(context, options, {
      ...start,
      ...(options.preferInstalled && { update: "reuse-installed" }),
      groups: isUnset(selection) ? undefined : groupsToLock(context, selection),
    });
  });
}

/** Resolves requirement lines, with no project. Without `python`, for this machine's Python and later ones. */
export async function resolveRequirements(options: ResolveRequirementsOptions): Promise<Lock> {
  const { indexes, findLinks = [], prereleases } = options;
  const lines = options.requirements.map((line) => parseRequirementLine(line));
  const python = parseSpecifier(options.python?.replace(/^(?=\d)/, ">=") ?? "");
  return withoutProject(options, (bare) => {
    const plain = standaloneRequest(bare, lines, { python });
    const sources = [
      ...(indexes?.map((url, i) => plainSource(`indexes[${i}]`, url, "index")) ?? plain.sources),
      ...findLinks.map((url, i) => plainSource(`findLinks[${i}]`, url, "find_links")),
    ];
    const request = { ...plain, sources, rules: { ...plain.rules, allowPrereleases: prereleases } };
    return resolveWith({ ...bare, request }, options, { python: undefined }, request);
  });
}

async function resolveWith(
  context: Context,
  rules: Rules,
  own: Partial<EngineOptions>,
  request?: LockRequest,
): Promise<Lock> {
  const { python, platform, implementation, excludeNewer, update, choose } = rules;
  const options: EngineOptions = {
    python,
    platform,
    implementation,
    excludeNewer,
    constraints: rules.constraints?.map((line) => parseRequirement(line)),
    overrides: rules.overrides?.map((line) => parseRequirement(line)),
    excludes: rules.excludes?.map(normalizeName),
    strategyChanges: rules.strategies,
    ...startFrom(context, rules.previous),
    ...(update === "all" ? { update } : { tracked: update?.map(normalizeName) }),
    choose: choose && ((name, versions) => checkChoice(name, versions, choose(name, [...versions]))),
    ...own,
  };
  const { resolveLock, resolveRequest } = await import("../engine/lock/resolve-lock.js");
  try {
    return fromModel(
      await withServices(context, {}, async (get) =>
        request
          ? resolveRequest(context, await get(), request, options)
          : resolveLock(context, await get(), options),
      ),
    );
  } catch (error) {
    if (!(error instanceof ResolutionError)) throw error;
    // A requirement's address may hold a login, and callers log errors whole.
    const conflicts = error.conflicts.map((each) => ({ ...each, requirement: redact(each.requirement) }));
    throw new ResolutionError(error.message, error, conflicts);
  }
}

/** The name of the file to be written decides the format. The two formats record different things. */
function startFrom(context: Context, given: Lock | undefined): Pick<EngineOptions, "previous" | "refresh"> {
  if (!given) return { previous: undefined };
  const previous = toModel(given);
  const format = context.request ? "pdm" : formatForPath(lockPath(context), previous.format);
  return { previous: { ...previous, format }, refresh: format !== previous.format };
}

function checkChoice(
  name: string,
  versions: readonly string[],
  choice: string | undefined,
): string | undefined {
  if (choice === undefined || versions.includes(choice)) return choice;
  throw new TpdmError(
    "usage",
    `\`choose\` gave ${choice} for ${name}, which is not among the versions offered`,
    {
      hint: "return one of them or undefined, and not a promise",
    },
  );
}
