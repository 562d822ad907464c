/** Formats the lockfile, or the project's own requirements, for other installers. */

import { relative, resolve } from "node:path";
import {
  type ExportedRequirement,
  formatRequirements,
  pinnedRequirements,
} from "../../formats/export-requirements.js";
import { staleReason } from "../../lockfile/freshness.js";
import { withInheritedMetadata } from "../../lockfile/graph.js";
import { bareEntry, type Lock, type LockedPackage } from "../../lockfile/lock.js";
import { extrasOf } from "../../lockfile/lock-file.js";
import { formatPylock } from "../../lockfile/pylock.js";
import { selectPackages } from "../../lockfile/select.js";
import { hasSides } from "../../lockfile/sides.js";
import { formatPythonRange } from "../../lockfile/target.js";
import { DEFAULT_GROUP } from "../../project/groups.js";
import { isMemberGroup, isPackageGroup } from "../../project/member-groups.js";
import { isDistribution, projectName, requireProjectFile, requiresPython } from "../../project/project.js";
import { excludedNames, locksSelf } from "../../project/resolution.js";
import { type GroupSelection, isUnset, selectGroups } from "../../project/selection.js";
import { projectSources } from "../../project/sources.js";
import { workspaceRequirements } from "../../project/workspace-requirements.js";
import { isAbsolutePath, isStrongHash, linkUrl, parseLink } from "../../standards/link.js";
import { evaluateMarker, type MarkerEnvironment } from "../../standards/marker/expression.js";
import { formatMarkerAsPdm } from "../../standards/marker/pdm-format.js";
import { normalizeName, type PackageName } from "../../standards/name.js";
import type { RequirementLine } from "../../standards/requirement.js";
import { expandVariables } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { toPosix } from "../../support/files.js";
import { withoutCredentials } from "../../support/redact.js";
import { listOf } from "../../support/words.js";
import { withoutConflicts } from "../conflicting-groups.js";
import type { Context } from "../context.js";
import { warnOfMissingGroups } from "../member-selection.js";
import { warnOfUnpatched } from "../patches.js";
import { groupsNotLocked, lockedGroups, lockName, readLock, requireLock } from "../read-lockfile.js";
import { lockForGroups } from "./lock-for-groups.js";

export interface ExportOptions {
  readonly selection: GroupSelection;
  /** Exports this in place of the lockfile on disk. */
  readonly lock?: Lock | undefined;
  readonly self?: "plain" | "editable" | undefined;
  /** Leaves out the members of the workspace, and every other package at a local path. */
  readonly noLocal?: boolean | undefined;
  readonly expandVariables?: boolean | undefined;
  /** Keeps what the project's interpreter needs, without markers. */
  readonly noMarkers?: boolean | undefined;
}

export interface RequirementsExportOptions extends ExportOptions {
  readonly noHashes?: boolean | undefined;
  readonly noExtras?: boolean | undefined;
  /** Takes the ranges in `pyproject.toml` in place of the lock's pins. */
  readonly fromProject?: boolean | undefined;
}

export async function exportRequirements(
  context: Context,
  options: RequirementsExportOptions,
): Promise<string> {
  const { root } = context.workspace;
  if (options.self) selfName(context);
  let requirements: ExportedRequirement[];
  if (options.fromProject) requirements = await declaredRequirements(context, options);
  else {
    const { packages } = await selectFromLock(context, options);
    requirements = pinnedRequirements(packages, { extras: !options.noExtras, markers: !options.noMarkers });
    if (options.noHashes) requirements = requirements.map((item) => ({ ...item, hashes: [] }));
    else {
      warnOfMissingHashes(context, requirements, options);
      requirements = withoutWeakHashes(context, requirements);
    }
  }
  return formatRequirements(requirements, {
    rootUrl: linkUrl({ kind: "path", path: toPosix(root.root) }),
    sources: projectSources(root, context.config).filter((source) => source.inProject),
    self: options.self,
    variables: options.expandVariables ? context.env : undefined,
  });
}

/** `folder` is where the file will lie, since the standard has paths start from there. */
export async function exportPylock(
  context: Context,
  options: ExportOptions,
  folder?: string,
): Promise<string> {
  const { root } = context.workspace;
  const keepsGroups = isUnset(options.selection);
  const lock = await selectFromLock(context, options, keepsGroups && !options.noMarkers);
  const resolution = keepsGroups && !options.noMarkers ? lock.tool?.resolution : undefined;
  const plain = lock.packages.filter((entry) => entry.extras.length === 0);
  const lacksUrls = plain.some(({ link, files }) => !link && !(files[0] && files.every((file) => file.url)));
  const located = lacksUrls
    ? await (await import("../lock/file-urls.js")).withFileUrls(context, plain)
    : plain;
  const finishUrl = (url: string): string =>
    options.expandVariables ? expandVariables(url, context.env) : withoutCredentials(url);
  const move = (path: string): string =>
    !folder || folder === root.root || isAbsolutePath(path)
      ? path
      : toPosix(relative(folder, resolve(root.root, path))) || ".";
  const packages = [...located, ...(options.self ? [selfEntry(context, options)] : [])].map(
    ({ link, files, ...entry }): LockedPackage => ({
      ...entry,
      marker: options.noMarkers ? undefined : entry.marker,
      link:
        link?.kind === "path"
          ? { ...link, path: move(link.path) }
          : link && { ...link, url: finishUrl(link.url) },
      files: files.map((file) => {
        const place = file.url ? parseLink(file.url) : undefined;
        const url = place?.kind === "path" ? linkUrl({ ...place, path: move(place.path) }) : file.url;
        return { ...file, url: url && finishUrl(url) };
      }),
    }),
  );
  return formatPylock(
    { ...lock, packages, tool: resolution ? { resolution } : undefined },
    {
      requiresPython: formatPythonRange(requiresPython(root)),
      extras: extrasOf(root),
      singleUse: !keepsGroups || lock.foreign !== undefined,
    },
  );
}

/** The lock with only the entries that the options select. `keepsSides` is for a format that can hold them all. */
async function selectFromLock(context: Context, options: ExportOptions, keepsSides = false): Promise<Lock> {
  const stored = options.lock ?? requireLock(context);
  const warn = (message: string): void => context.reporter({ kind: "warning", message });
  const isOwn = stored.contentHash !== undefined || stored.inputs !== undefined;
  const stale = isOwn && (await staleReason(context.workspace, stored));
  if (stale) warn(`${lockName(context)} ${stale}; \`tpdm lock --update-reuse\` brings it up to date`);

  const { root } = context.workspace;
  const groups = stored.foreign
    ? lockedGroups(context, stored, options.selection)
    : selectGroups(context.workspace, options.selection, stored.groups, context.reporter);
  const missing = groupsNotLocked(stored, groups);
  warnOfMissingGroups(context, stored, options.selection);
  // A group that was named must be there. One that came along unasked only earns a warning.
  if (
    missing.some(isMemberGroup) ||
    options.selection.groups?.some((name) => missing.includes(normalizeName(name)))
  )
    lockedGroups(context, stored, options.selection);
  if (missing.length > 0)
    warn(`the export lacks ${listOf(missing)}, which ${lockName(context)} does not hold`);

  // Markers that come from the selected groups alone are as narrow as they can be.
  const lock =
    stored.strategies.includes("inherit_metadata") || groups.some(isPackageGroup)
      ? await lockForGroups(context, stored, groups)
      : withInheritedMetadata(stored, workspaceRequirements(context.workspace, groups));
  const excluded = excludedNames(root);
  const packages =
    keepsSides && hasSides(lock)
      ? lock.packages
      : selectPackages(
          lock,
          withoutConflicts(context, lock, groups, options.selection),
          await environmentFor(context, options),
        );
  const exported = packages.filter(
    ({ name, link }) =>
      !excluded.has(name) &&
      !(options.noLocal && link?.kind === "path") &&
      !((options.self || locksSelf(root)) && name === projectName(root)),
  );
  warnOfUnpatched(context, exported);
  return { ...lock, packages: exported };
}

async function environmentFor(
  context: Context,
  options: ExportOptions,
): Promise<MarkerEnvironment | undefined> {
  if (!options.noMarkers) return undefined;
  context.reporter({
    kind: "warning",
    message: "without markers, the export suits only this Python and platform",
  });
  return (await (await import("../environments/environment.js")).projectInterpreter(context)).markers;
}

async function declaredRequirements(
  context: Context,
  options: RequirementsExportOptions,
): Promise<ExportedRequirement[]> {
  requireProjectFile(context.project);
  const locked = isUnset(options.selection) ? readLock(context)?.groups : undefined;
  const groups = selectGroups(context.workspace, options.selection, locked, context.reporter);
  const environment = await environmentFor(context, options);
  warnOfUnpatched(context, undefined);
  const lines = workspaceRequirements(context.workspace, groups);
  const { checkRequiredOrigins } = await import("../lock/foreign-origins.js");
  await checkRequiredOrigins(
    context,
    lines.map(({ requirement }) => requirement),
  );
  const isTied = ({ name }: RequirementLine): boolean =>
    options.noLocal === true &&
    lines.some(({ requirement }) => requirement.name === name && requirement.link?.kind === "path");
  return lines
    .filter(({ requirement }) => !isTied(requirement))
    .filter(({ requirement }) => !environment || evaluateMarker(requirement.marker, environment))
    .map(({ requirement }) => ({
      requirement: {
        ...requirement,
        extras: options.noExtras ? [] : requirement.extras,
      },
      marker: environment ? undefined : requirement.marker && formatMarkerAsPdm(requirement.marker),
      hashes: [],
    }));
}

/** pip refuses a file with a digest such as MD5, which an older lockfile or another tool's may hold. */
function withoutWeakHashes(
  context: Context,
  requirements: readonly ExportedRequirement[],
): ExportedRequirement[] {
  return requirements.map((item) => {
    const hashes = item.hashes.filter(isStrongHash);
    if (hashes.length > 0 || item.hashes.length === 0) return { ...item, hashes };
    const message = `${item.requirement.name} is exported without a hash, since pip accepts none of those in ${lockName(context)}; \`tpdm lock --update-reuse\` records its SHA-256`;
    context.reporter({ kind: "warning", message });
    return { ...item, hashes };
  });
}

function warnOfMissingHashes(
  context: Context,
  requirements: readonly ExportedRequirement[],
  options: ExportOptions,
): void {
  const bare = requirements.filter(({ hashes }) => hashes.length === 0);
  if (bare.length === requirements.length) return;
  const names = new Set(bare.flatMap(({ requirement }) => requirement.name ?? []));
  if (options.self) names.add(selfName(context));
  if (names.size === 0) return;
  context.reporter({
    kind: "warning",
    message: `pip will refuse this file: it checks all hashes or none, and ${listOf([...names])} ${names.size > 1 ? "have" : "has"} no file to hash; export with --no-hashes`,
  });
}

function selfName({ workspace: { root } }: Context): PackageName {
  const name = projectName(root);
  if (name && isDistribution(root)) return name;
  throw new TpdmError("export", "the project is not a package, so it cannot be exported itself", {
    hint: "give it a name and set `distribution = true` under [tool.pdm], or leave out the flag",
  });
}

function selfEntry(context: Context, options: ExportOptions): LockedPackage {
  const link = { kind: "path", path: "." } as const;
  return {
    ...bareEntry(selfName(context), ""),
    link,
    editable: options.self === "editable",
    groups: [DEFAULT_GROUP],
  };
}
