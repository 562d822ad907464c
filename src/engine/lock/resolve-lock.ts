/** Resolves a `LockRequest` into a `Lock`. It writes nothing and fires no hook. */

import { readInstalled } from "../../installer/installed.js";
import { fingerprintFor } from "../../lockfile/freshness.js";
import {
  bareEntry,
  entryName,
  knownStrategies,
  type Lock,
  type LockedFile,
  type LockedPackage,
  type LockFormat,
  PDM_LOCK_VERSION,
  STRATEGIES,
  type Strategy,
} from "../../lockfile/lock.js";
import { formatForPath } from "../../lockfile/lock-file.js";
import { memberGroupsToKeep } from "../../lockfile/member-record.js";
import { PYLOCK_VERSION } from "../../lockfile/pylock.js";
import { locksEveryGroup } from "../../project/default-groups.js";
import { DEFAULT_GROUP, declaredGroups, groupRequirements, sortGroups } from "../../project/groups.js";
import type { Project } from "../../project/project.js";
import { isDistribution, projectName, rootUrl } from "../../project/project.js";
import { locksBuildRequirements, locksSelf } from "../../project/resolution.js";
import { selectGroups } from "../../project/selection.js";
import { groupsLeftOut, unlockableRequirements } from "../../project/unlocked.js";
import type { ResolveRequest, Target } from "../../resolver/request.js";
import { resolveSides } from "../../resolver/resolve-sides.js";
import { anyOf } from "../../standards/marker/diagram.js";
import { leadingName, normalizeName, type PackageName } from "../../standards/name.js";
import type { RequirementLine } from "../../standards/requirement.js";
import { formatRequirement } from "../../standards/requirement.js";
import type { Specifier } from "../../standards/specifier.js";
import { formatSpecifier } from "../../standards/specifier.js";
import { TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { sha256 } from "../../support/hash.js";
import { compareText, count, didYouMean } from "../../support/words.js";
import type { Context } from "../context.js";
import { findEnvironment, projectInterpreter } from "../environments/environment.js";
import type { LockRequest } from "../lock-request.js";
import { projectRequest } from "../lock-request.js";
import { lockFormat, lockName, lockPath } from "../read-lockfile.js";
import { resolverTools } from "../resolve-for-interpreter.js";
import type { Services } from "../service-types.js";
import { checkLockedOrigins, checkRequiredOrigins } from "./foreign-origins.js";
import type { ResolveOptions } from "./lock-options.js";
import { lockPolicy } from "./lock-policy.js";
import { chooseTargets } from "./lock-targets.js";
import { checkPackageRules, distrustedNames, recordResolution, withSideGroups } from "./package-rules.js";
import { warnOfPythonBounds } from "./python-warning.js";
import { resolveWithMembers } from "./resolve-members.js";
import { warnOfTokens } from "./token-warning.js";

/** Resolves the project's own request. */
export async function resolveLock(
  context: Context,
  services: Services,
  options: ResolveOptions,
): Promise<Lock> {
  const request = projectRequest(context, options.groups ?? defaultGroups(context, options.previous));
  for (const message of unlockableRequirements(context.workspace))
    context.reporter({ kind: "warning", message });
  await checkRequiredOrigins(
    context,
    request.requirements.map(({ requirement }) => requirement),
  );
  const lock = await resolveWithMembers(context, request, options.previous, (each) =>
    resolveRequest(context, services, each, options),
  );
  await checkLockedOrigins(context, lock.packages);
  return lock;
}

export async function resolveRequest(
  context: Context,
  services: Services,
  asked: LockRequest,
  options: Omit<ResolveOptions, "groups">,
): Promise<Lock> {
  checkPackageRules(asked);
  const { groups, requirements, python, rules, workspace } = asked;
  const { previous, update = "reuse" } = options;
  const { reporter } = context;
  const format =
    previous?.format ?? (workspace ? formatForPath(lockPath(context), lockFormat(context)) : "pdm");
  if (workspace && format === "pdm" && lockFormat(context) === "pylock" && !context.lockfile) {
    reporter({
      kind: "warning",
      message:
        "lock.format is pylock, but only pdm.lock exists, so tpdm uses that file; `tpdm export -f pylock -o pylock.toml` converts it",
    });
  }
  const strategies = chooseStrategies(context, format, options);
  const { targets, forResolver, layout } = await chooseTargets(context, python, previous, options);
  const entries = withFittingFiles(await startingEntries(context, options), previous, forResolver);
  const hasUrls = entries.every(({ files }) => files.every(({ url }) => url));
  const policy = await lockPolicy(context, services, options, { strategies, previous: entries }, rules);
  // A lockfile has no upload times, so under `exclude-newer` its pins are looked up on the index.
  const isTrusted =
    !options.refresh &&
    entries.every(({ name }) => policy.newestUpload(name) === undefined) &&
    (hasUrls || !strategies.includes("static_urls"));

  const request: ResolveRequest = {
    requirements,
    targets: isTrusted ? forResolver : forResolver.map((target) => ({ ...target, trustsPrevious: false })),
    policy,
    previous: entries,
    unpinned: update === "all" ? "all" : unpinnedNames(entries, options),
    distrusted: distrustedNames(rules, previous),
    rootUrl: workspace && rootUrl(workspace.root),
    layout: { ...layout, isSorted: format === "pdm" },
    self: workspace && selfReference(workspace.root),
  };
  const tools = {
    ...resolverTools(context, services),
    machine: async () => (await projectInterpreter(context)).markers,
  };
  const resolution = await reportStage(
    reporter,
    "Resolving dependencies",
    () => resolveSides(request, { groups, conflicts: rules.conflicts }, tools),
    ({ packages }) => `Resolved ${count(new Set(packages.map(({ name }) => name)).size, "package")}`,
  );
  if (resolution.sides.length > 0 && !strategies.includes("inherit_metadata")) {
    throw new TpdmError(
      "conflicting-groups",
      "groups that conflict or pin a source need the strategy inherit_metadata",
      {
        hint: "run `tpdm lock -S inherit_metadata`",
      },
    );
  }
  const resolved = resolution.packages;
  if (workspace) await warnOfPythonBounds(context, resolved, anyOf(forResolver.map(({ region }) => region)));
  const packages = resolved.map((entry) => asRecorded(entry, resolved, format, strategies));
  if (format === "pylock" || strategies.includes("static_urls"))
    warnOfTokens(packages, services.http.tokens, reporter);
  const builds =
    workspace && locksBuildRequirements(workspace.root)
      ? await (await import("./lock-build-requirements.js")).lockBuilds(
          context,
          services,
          request,
          resolved,
          previous,
        )
      : undefined;
  const record = recordResolution(rules, resolution);
  return {
    format,
    version: format === "pdm" ? PDM_LOCK_VERSION : PYLOCK_VERSION,
    groups,
    strategies,
    targets,
    createdBy: previous?.createdBy,
    ...(workspace
      ? await fingerprintFor(workspace, previous)
      : { contentHash: requestHash(requirements, python), inputs: undefined }),
    packages,
    tool: record ? { ...builds, resolution: record } : builds,
  };
}

/** A dependency may require the project itself. It then gets the project's own requirements. */
function selfReference(project: Project): ResolveRequest["self"] {
  const name = isDistribution(project) && !locksSelf(project) ? projectName(project) : undefined;
  const requirements = (extras: readonly string[]): RequirementLine[] => {
    const own = extras
      .map(normalizeName)
      .filter((extra) => declaredGroups(project).get(extra)?.kind === "extra");
    return groupRequirements(project, [DEFAULT_GROUP, ...own]).map(({ requirement }) => requirement);
  };
  return name && { name, requirements };
}

/** Stands in for the content hash, which only a project has. */
function requestHash(requirements: LockRequest["requirements"], python: Specifier): string {
  const lines = requirements.map(({ requirement }) => formatRequirement(requirement));
  return `sha256:${sha256(JSON.stringify([lines, formatSpecifier(python)]))}`;
}

/** The groups to lock when a command names none. */
export function defaultGroups(context: Context, previous: Lock | undefined): string[] {
  return [
    ...withSideGroups(context, defaultRootGroups(context, previous), previous),
    ...memberGroupsToKeep(context.workspace, previous),
  ];
}

/** The lock's own groups. A lock that names none was made when every group was locked. */
function defaultRootGroups(context: Context, previous: Lock | undefined): string[] {
  const {
    workspace: { root },
    reporter,
  } = context;
  const declared = [...declaredGroups(root).keys()];
  if (previous ? !previous.groups : locksEveryGroup(root)) return declared;
  if (!previous?.groups?.length) return selectGroups({ root, members: [] }, {}, undefined, reporter);
  const message = groupsLeftOut(root, previous.groups, lockName(context));
  if (message) reporter({ kind: "warning", message });
  return sortGroups(declared.filter((name) => previous.groups?.includes(name)));
}

function chooseStrategies(
  { config, reporter }: Context,
  format: LockFormat,
  { previous, strategyChanges = [] }: ResolveOptions,
): Strategy[] {
  const required = format === "pylock" ? ["inherit_metadata", "static_urls"] : [];
  const chosen = new Set<string>(
    previous?.strategies ?? (config.get("strategy.inherit_metadata") ? ["inherit_metadata"] : []),
  );
  for (const change of strategyChanges.map((text) => text.toLowerCase().replaceAll("-", "_"))) {
    const name = change.replace(/^no_/, "");
    if (knownStrategies([name]).length === 0) {
      throw new TpdmError("usage", `"${name}" is not a lock strategy`, {
        hint: didYouMean(name, STRATEGIES) ?? `they are ${STRATEGIES.join(", ")}`,
        exitCode: 2,
      });
    }
    if (format === "pylock" && (name === change ? name === "cross_platform" : required.includes(name))) {
      throw new TpdmError("usage", `pylock.toml cannot be written with ${change}`, { exitCode: 2 });
    }
    if (name === "cross_platform")
      reporter({
        kind: "warning",
        message:
          "cross_platform has no effect, because a lockfile covers every platform unless --platform names one",
      });
    if (name === change) chosen.add(name);
    else chosen.delete(name);
  }
  return knownStrategies([...chosen, ...required]);
}

/** The pins to start from: the lock's, the installed versions, or those of the tool that the project comes from. */
async function startingEntries(
  context: Context,
  { previous, update }: ResolveOptions,
): Promise<readonly LockedPackage[]> {
  if (update === "reuse-installed") {
    const environment = await findEnvironment(context);
    const installed = environment
      ? readInstalled(environment.scheme).map(({ name, version }) => bareEntry(name, version))
      : [];
    const kept = (previous?.packages ?? []).filter((entry) =>
      installed.every(({ name, version }) => name !== entry.name || version === entry.version),
    );
    return [...kept, ...installed.filter(({ name }) => !kept.some((entry) => entry.name === name))];
  }
  if (previous || update === "all" || context.request) return previous?.packages ?? [];
  const foreign = (await import("../../formats/foreign-pins.js")).readForeignPins(
    context.workspace.root.root,
  );
  if (foreign) context.reporter({ kind: "notice", message: `Keeping the versions in ${foreign.file}` });
  return foreign?.pins.map((pin) => ({ ...bareEntry(pin.name, pin.version), ...pin })) ?? [];
}

/** PDM no longer reads the table in which the oldest locks list their files, and lists only those that fit. */
function withFittingFiles(
  entries: readonly LockedPackage[],
  previous: Lock | undefined,
  targets: readonly Target[],
): readonly LockedPackage[] {
  if (!/^4\.[0-2]$/.test(previous?.version ?? "")) return entries;
  const fits = ({ name }: LockedFile): boolean => targets.some((target) => target.acceptsFile(name));
  return entries.map((entry) => ({ ...entry, files: entry.files.filter(fits) }));
}

function unpinnedNames(
  entries: readonly LockedPackage[],
  { tracked = [], update }: ResolveOptions,
): Set<PackageName> {
  // An installed version is reused even for a package that the command names.
  const names = new Set(update === "reuse-installed" ? [] : tracked);
  for (const name of update === "eager" ? names : []) {
    for (const line of entries
      .filter((entry) => entry.name === name)
      .flatMap(({ dependencies }) => dependencies ?? [])) {
      names.add(leadingName(line));
    }
  }
  return names;
}

/** Leaves out what the format and the strategies do not record. */
function asRecorded(
  entry: LockedPackage,
  all: readonly LockedPackage[],
  format: LockFormat,
  strategies: readonly Strategy[],
): LockedPackage {
  let recorded = format === "pdm" && entry.editable ? { ...entry, revision: undefined } : entry;
  if (format === "pdm" && strategies.includes("static_urls")) {
    recorded = { ...recorded, files: entry.files.toSorted((a, b) => compareText(a.url ?? "", b.url ?? "")) };
  }
  if (strategies.includes("inherit_metadata")) return recorded;
  const isSplit = all.some(
    (other) => other !== entry && entryName(other) === entryName(entry) && other.version !== entry.version,
  );
  return { ...recorded, groups: undefined, marker: isSplit ? entry.marker : undefined };
}
