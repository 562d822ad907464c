/** Works out which groups and options the user chose for the project's environment. */
import { resolve } from "node:path";
import { readDirectUrl, readInstalled } from "../../installer/installed.js";
import type { Lock } from "../../lockfile/lock.js";
import { DEFAULT_GROUP, declaredGroups } from "../../project/groups.js";
import type { GroupSelection } from "../../project/selection.js";
import type { PythonEnvironment } from "../../python/environment.js";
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

function selectionOf(
  context: Context,
  chosen: readonly string[] | undefined,
  lock: Lock | undefined,
): GroupSelection {
  if (!chosen || (!lock?.foreign && lock?.groups?.every((name) => chosen.includes(name)))) return {};
  const declared = declaredGroups(context.workspace.root);
  const groups = [...new Set(chosen)].filter(
    (name) =>
      name !== DEFAULT_GROUP &&
      (declared.has(name) || lock?.foreign) &&
      (lock?.groups?.includes(name) ?? true),
  );
  // Naming a development group leaves out the others. If none is named, `--prod` has to.
  const namesDev = groups.some((name) => declared.get(name)?.kind !== "extra");
  return { groups, noDefault: !chosen.includes(DEFAULT_GROUP), dev: namesDev ? undefined : false };
}
