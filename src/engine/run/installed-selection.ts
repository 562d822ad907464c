/** Works out which groups and options the user chose for the project's environment. */

import { resolve } from "node:path";
import { readDirectUrl, readInstalled } from "../../installer/installed.js";
import type { Lock } from "../../lockfile/lock.js";
import { DEFAULT_GROUP } from "../../project/groups.js";
import { groupScope, isWholeSelection, selectedPackages } from "../../project/member-groups.js";
import { projectName } from "../../project/project.js";
import type { GroupSelection } from "../../project/selection.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { normalizeName } from "../../standards/name.js";
import type { Context } from "../context.js";
import { projectEntry } from "../project-entry.js";
import { withGroupsAndMarkers } from "../read-lockfile.js";
import type { SyncChoices, SyncRecord } from "../sync/sync-record.js";

/** The options of `tpdm install` that make the same choice again. */
export type InstallSelection = GroupSelection & SyncChoices;

/** A new venv may have these without anyone having installed the project. */
const SEED_PACKAGES: readonly string[] = ["pip", "setuptools", "wheel"];

export function isEmptyEnvironment({ scheme }: PythonEnvironment): boolean {
  return readInstalled(scheme).every(({ name }) => SEED_PACKAGES.includes(name));
}

/** Returns the context with the lockfile that the environment was synced from, unless the user names another. */
export function withRecordedLockfile(context: Context, record: SyncRecord | undefined): Context {
  if (context.lockfile || !record?.lockfile) return context;
  return { ...context, lockfile: resolve(context.workspace.root.root, record.lockfile) };
}

export async function installedSelection(
  context: Context,
  environment: PythonEnvironment,
  record: SyncRecord | undefined,
  lock: Lock | undefined,
): Promise<InstallSelection> {
  if (record) return { ...record.choices, ...selectionOf(context, record.groups, lock) };
  if (!lock || isEmptyEnvironment(environment)) return {};

  // Another tool filled the environment. A group counts as chosen if a package that only it needs is there.
  const installed = new Map(readInstalled(environment.scheme).map((each) => [each.name, each]));
  const { packages } = await withGroupsAndMarkers(context, lock);
  const groups = packages.flatMap(({ name, version, groups: own }) =>
    own?.length === 1 &&
    installed.has(name) &&
    !SEED_PACKAGES.includes(name) &&
    packages.every((other) => other.name !== name || other.version === version)
      ? own
      : [],
  );
  const self = projectEntry(context);
  const copy = self && installed.get(self.name);
  return {
    ...selectionOf(context, [DEFAULT_GROUP, ...groups], lock),
    noEditable: copy?.kind === "dist-info" && !readDirectUrl(copy)?.dir_info?.editable,
  };
}

/** The selection for a run in some members: the same choice of groups, as far as they belong to those members. */
export function forPackages(
  { workspace }: Context,
  installed: InstallSelection,
  packages: readonly string[],
): InstallSelection {
  const { optional } = groupScope(workspace, packages);
  const groups = installed.groups?.filter((name) => optional.some((group) => group.name === name));
  const namesDev = optional.some(({ name, kind }) => kind === "dev" && groups?.includes(name));
  // An environment that was synced for other members says nothing about the development groups of these.
  const isNew =
    installed.packages?.length && !packages.some((name) => installed.packages?.includes(normalizeName(name)));
  const dev = namesDev || !installed.groups || (isNew && installed.dev !== false) ? undefined : false;
  return { ...installed, packages, groups, without: [], noDefault: false, dev };
}

function selectionOf(
  context: Context,
  chosen: readonly string[] | undefined,
  lock: Lock | undefined,
): GroupSelection {
  const { workspace } = context;
  if (!chosen || (!lock?.foreign && lock?.groups && isWholeSelection(workspace, lock.groups, chosen)))
    return {};
  const isWhole = chosen.includes(DEFAULT_GROUP);
  const packages = isWhole
    ? []
    : selectedPackages(workspace, chosen).flatMap(({ project }) => projectName(project) ?? []);
  const { all, optional, match } = groupScope(workspace, packages);
  const groups = [...new Set(chosen)].filter(
    (name) =>
      name !== DEFAULT_GROUP && (all.has(name) || lock?.foreign) && (lock?.groups?.includes(name) ?? true),
  );
  // Naming a development group leaves out the others. If none is named, `--prod` has to.
  const namesDev = groups.some((name) => all.get(name)?.kind !== "extra");
  const offersNoDev = packages.length > 0 && optional.every(({ kind }) => kind !== "dev");
  // The name of one of the root's groups also means the members' groups of that name.
  const without = groups.flatMap(match).flatMap(({ name }) => (groups.includes(name) ? [] : name));
  return {
    groups,
    without,
    packages,
    noDefault: !isWhole && packages.length === 0,
    dev: namesDev || offersNoDev ? undefined : false,
  };
}
