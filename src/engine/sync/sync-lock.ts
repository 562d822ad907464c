/** Makes an environment match a lockfile. It never locks the project, and it fires no hook. */

import { wantedOrigin } from "../../installer/origin.js";
import type { RequiredPackage } from "../../installer/plan.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import { selectPackages } from "../../lockfile/select.js";
import { resolutionRecord } from "../../lockfile/sides.js";
import { isPackageGroup, selectsRoot, workspaceGroups } from "../../project/member-groups.js";
import { excludedNames } from "../../project/resolution.js";
import { workspaceRequirements } from "../../project/workspace-requirements.js";
import type { PythonEnvironment } from "../../python/environment.js";
import type { Interpreter } from "../../python/interpreter.js";
import type { PackageName } from "../../standards/name.js";
import { TpdmError } from "../../support/errors.js";
import type { Change } from "../changes.js";
import type { Context } from "../context.js";
import { ensureEnvironment, findEnvironment, projectInterpreter } from "../environments/environment.js";
import { checkForeignEntries } from "../foreign-lock.js";
import { installedNames, installPackages } from "../install/install-packages.js";
import { lockForGroups } from "../packages/lock-for-groups.js";
import { projectEntry } from "../project-entry.js";
import { lockName, withGroupsAndMarkers } from "../read-lockfile.js";
import type { GetServices, ServiceOptions } from "../service-types.js";
import { checkLockCovers } from "./check-targets.js";
import { groupsOnSameSide, rivalPackages, withInstalledSide } from "./installed-side.js";
import { recordSync } from "./sync-record.js";

export interface InstallOptions extends ServiceOptions {
  /** Leaves out the project itself. */
  readonly noSelf?: boolean | undefined;
  /** Leaves out the project, its members and every other package at a local path. */
  readonly noLocal?: boolean | undefined;
  readonly noEditable?: boolean | undefined;
  readonly failFast?: boolean | undefined;
  readonly dryRun?: boolean | undefined;
}

export interface SyncOptions extends InstallOptions {
  /** Removes what is in no group of the lock, or what the selected groups do not need. */
  readonly clean?: "unlocked" | "unselected" | undefined;
  readonly reinstall?: boolean | undefined;
}

export interface LockSyncOptions extends SyncOptions {
  readonly groups: readonly string[];
  /** Instead of the project's. */
  readonly environment?: PythonEnvironment | undefined;
  /** Decides which installed packages stay though they are not selected, in place of `clean`. */
  readonly keeps?: ((name: PackageName) => boolean) | undefined;
  /** Packages whose entries have just changed. Those that are installed follow the lock, whatever their group. */
  readonly changed?: ReadonlySet<PackageName> | undefined;
}

export async function syncLock(
  context: Context,
  services: GetServices,
  stored: Lock,
  options: LockSyncOptions,
): Promise<Change[]> {
  const { clean, changed, noEditable } = options;
  const project = context.workspace.root;
  const before = async (): Promise<void> =>
    (await import("./prefetch-pages.js")).prefetchIndexPages(context, services, stored, options.groups);
  const environment =
    options.environment ??
    (await (options.dryRun ? targetEnvironment(context) : ensureEnvironment(context, { before })));
  const { interpreter } = environment;
  checkLockCovers(context, stored, interpreter);
  const groups =
    options.environment || clean === "unselected"
      ? options.groups
      : withInstalledSide(context, environment, stored, options.groups);
  const lock = await withGroupsAndMarkers(context, stored);

  if (lock.foreign)
    checkForeignEntries(selectPackages(lock, groups, interpreter.markers), interpreter, lockName(context));

  const select = (from: Lock, names: readonly string[]): Map<PackageName, LockedPackage> =>
    onePerName(context, selectPackages(from, names, interpreter.markers), interpreter);
  const entries = select(await lockForGroups(context, lock, groups), groups);
  const everything = changed ? select(lock, groupsOnSameSide(lock, groups)) : entries;
  for (const name of changed ? installedNames(environment) : []) {
    const entry = changed?.has(name) && everything.get(name);
    if (entry) entries.set(name, entry);
  }
  for (const name of excludedNames(project)) entries.delete(name);
  const own = projectEntry(context);
  const self = own?.name;
  if (self && options.noSelf) entries.delete(self);
  else if (own && selectsRoot(context.workspace, groups)) entries.set(own.name, own);
  for (const { name, link } of options.noLocal ? entries.values() : [])
    if (link?.kind === "path") entries.delete(name);

  const declared = workspaceGroups(context.workspace);
  const requested = new Set([
    self,
    ...workspaceRequirements(
      context.workspace,
      groups.filter((name) => declared.has(name) || isPackageGroup(name)),
    ).map(({ requirement }) => requirement.name),
  ]);
  const wanted = [...entries.values()].map((locked): RequiredPackage => {
    const entry = noEditable && locked.editable ? { ...locked, editable: false } : locked;
    return {
      entry,
      requested: requested.has(entry.name),
      origin: wantedOrigin(entry, project.root, options.configSettings),
    };
  });
  warnOfUnknownRequirements(context, lock, entries);
  const rivals = rivalPackages(lock, groups, interpreter.markers);
  const keeps = (name: PackageName): boolean => {
    if (options.keeps) return options.keeps(name);
    if (name === self)
      return (
        clean !== "unselected" ||
        !groups.some(isPackageGroup) ||
        selectsRoot(context.workspace, groups) ||
        entries.has(name)
      );
    if (rivals.has(name)) return false;
    if (clean) return clean === "unlocked" && lock.packages.some((entry) => entry.name === name);
    return !changed?.has(name) || everything.has(name);
  };
  const changes = await installPackages(context, services, {
    reinstall: options.reinstall,
    dryRun: options.dryRun,
    failFast: options.failFast,
    environment,
    wanted,
    keeps,
    lock,
    ignoresLockedUrls: options.noIndex,
  });
  if (!options.dryRun && !options.environment) recordSync(context, environment, lock, { ...options, groups });
  return changes;
}

function warnOfUnknownRequirements(
  { reporter }: Context,
  lock: Lock,
  entries: ReadonlyMap<string, LockedPackage>,
): void {
  for (const name of lock.tool ? resolutionRecord(lock).at("unknown-requirements").strings() : []) {
    if (!entries.has(name)) continue;
    const message = `${name} was locked on a machine that could not build it, so its requirements are missing; run \`tpdm lock --update-reuse\` here`;
    reporter({ kind: "warning", message });
  }
}

/** The project's environment, or the empty one that it would get. A dry run creates nothing. */
async function targetEnvironment(context: Context): Promise<PythonEnvironment> {
  const { venvEnvironment } = await import("../../python/environment.js");
  return (
    (await findEnvironment(context)) ??
    venvEnvironment(`${context.cacheFolder}/absent`, await projectInterpreter(context))
  );
}

function onePerName(
  context: Context,
  selected: readonly LockedPackage[],
  interpreter: Interpreter,
): Map<PackageName, LockedPackage> {
  const entries = new Map<PackageName, LockedPackage>();
  for (const entry of selected) {
    const other = entries.get(entry.name);
    if (other && other.version !== entry.version) {
      const python = interpreter.markers.python_full_version;
      throw new TpdmError(
        "ambiguous-lock",
        `${lockName(context)} has both ${entry.name} ${other.version} and ${entry.version} for Python ${python} here`,
        {
          hint: "run `tpdm lock --update-reuse`",
        },
      );
    }
    if (!other || other.extras.length > 0) entries.set(entry.name, entry);
  }
  return entries;
}
