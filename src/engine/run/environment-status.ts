/** Finds out whether the project's environment is behind the lockfile or `pyproject.toml`, by planning a sync. */

import { join, resolve } from "node:path";
import { readDirectUrl, readInfoFile, readInstalled } from "../../installer/installed.js";
import { ORIGIN_FILE } from "../../installer/origin.js";
import { readProvenance } from "../../installer/provenance.js";
import { staleReason } from "../../lockfile/freshness.js";
import type { Lock } from "../../lockfile/lock.js";
import { declaredPatches } from "../../project/patches.js";
import { selectGroups } from "../../project/selection.js";
import { workspaceRequirements } from "../../project/workspace-requirements.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { evaluateMarker } from "../../standards/marker/expression.js";
import { admits } from "../../standards/specifier.js";
import { tryParseVersion } from "../../standards/version.js";
import { TpdmError } from "../../support/errors.js";
import { silent } from "../../support/events.js";
import { isFolder, statIfExists } from "../../support/files.js";
import { listOf } from "../../support/words.js";
import type { Context } from "../context.js";
import { projectEntry } from "../project-entry.js";
import { lockedGroups, lockName, lockPath, readLock } from "../read-lockfile.js";
import { withServices } from "../services/with-services.js";
import { syncLock } from "../sync/sync-lock.js";
import { readSyncRecord, SYNC_RECORD, writeIfAllowed } from "../sync/sync-record.js";
import { fileState, STAMP_FILE, stampKey } from "./environment-stamp.js";
import {
  forPackages,
  type InstallSelection,
  installedSelection,
  isEmptyEnvironment,
  withRecordedLockfile,
} from "./installed-selection.js";

export interface Behind {
  /** A clause that says what is wrong. */
  readonly reason: string;
  readonly selection: InstallSelection;
  /** The lockfile to install from, if it is not the default one. */
  readonly lockfile: string | undefined;
}

/** A file that changed this shortly before tpdm started could change again without getting a new time. */
const CLOCK_TICK_MS = 20;

/** Returns undefined if the environment is up to date. With `packages`, only what those members need counts. */
export async function findBehind(
  given: Context,
  environment: PythonEnvironment,
  packages: readonly string[],
): Promise<Behind | undefined> {
  const record = readSyncRecord(given, environment);
  const context = { ...withRecordedLockfile(given, record), reporter: silent };
  const { lockfile } = context;
  let selection: InstallSelection = {};
  try {
    const lock = readLock(context);
    selection = await installedSelection(context, environment, record, lock);
    if (packages.length > 0) selection = forPackages(context, selection, packages);
    const stale = lock && (await staleReason(context.workspace, lock));
    const names = stale ? [] : await outdatedNames(context, environment, lock, selection, !!record);
    if (!stale && names.length === 0) {
      saveStamp(
        stampKey(given, environment, packages),
        environment,
        inputPaths(context, environment, lock, selection),
      );
      return undefined;
    }
    const shown = listOf(names.length > 4 ? [...names.slice(0, 3), `${names.length - 3} more`] : names);
    const behind = `the environment is behind ${lock ? lockName(context) : "pyproject.toml"} (${shown})`;
    const reason = stale ? `${lockName(context)} ${stale}` : behind;
    const isEmpty = !record && isEmptyEnvironment(environment);
    return { reason: isEmpty ? "the project's packages are not installed" : reason, selection, lockfile };
  } catch (error) {
    // A broken lockfile must not stop a task, which may be the very one that repairs it.
    if (!(error instanceof TpdmError)) throw error;
    return { reason: error.message.split("\n")[0] ?? "", selection, lockfile };
  }
}

async function outdatedNames(
  context: Context,
  environment: PythonEnvironment,
  lock: Lock | undefined,
  selection: InstallSelection,
  isRecorded: boolean,
): Promise<string[]> {
  if (!lock) return unmetRequirements(context, environment, selection, isRecorded);
  const { noSelf, noLocal, noEditable, configSettings } = selection;
  const options = {
    noSelf,
    noLocal,
    noEditable,
    configSettings,
    groups: lockedGroups(context, lock, selection),
  };
  const changes = await withServices(context, { configSettings }, (services) =>
    syncLock(context, services, lock, { ...options, environment, dryRun: true }),
  );
  // A sync rebuilds a local package that another tool installed, but nothing shows that it is out of date.
  const isUnknown = (name: string): boolean =>
    readInstalled(environment.scheme).some(
      (each) =>
        each.name === name && readDirectUrl(each)?.dir_info && readInfoFile(each, ORIGIN_FILE) === undefined,
    );
  return changes.map(({ name }) => name).filter((name) => !isUnknown(name));
}

/** Without a lockfile, only the project's own requirements can be compared with what is installed. */
function unmetRequirements(
  context: Context,
  environment: PythonEnvironment,
  selection: InstallSelection,
  isRecorded: boolean,
): string[] {
  const isEmpty = isEmptyEnvironment(environment);
  const groups = selectGroups(
    context.workspace,
    isRecorded || isEmpty ? selection : { dev: false },
    undefined,
    silent,
  );
  const installed = new Map(readInstalled(environment.scheme).map(({ name, version }) => [name, version]));
  const unmet = workspaceRequirements(context.workspace, groups).flatMap(
    ({ requirement: { name, marker, specifier } }) => {
      if (!name || (marker && !evaluateMarker(marker, environment.interpreter.markers))) return [];
      const version = tryParseVersion(installed.get(name) ?? "");
      return installed.has(name) && (!version || admits(specifier, version)) ? [] : [name];
    },
  );
  const self = isEmpty && !selection.noSelf && projectEntry(context);
  return [...new Set([...unmet, ...(self ? [self.name] : [])])];
}

/**
 * Returns undefined if a copy of a local directory is installed, since any file in it may matter. The same holds for an
 * editable with build code, if `run` is to keep it up to date.
 */
function inputPaths(
  context: Context,
  { root, scheme }: PythonEnvironment,
  lock: Lock | undefined,
  selection: InstallSelection,
): string[] | undefined {
  const { workspace } = context;
  const paths = [
    ...[workspace.root, ...workspace.members.map(({ project }) => project)].map(({ path }) => path),
    lockPath(context),
    join(workspace.root.root, "pylock.toml"),
    join(root, SYNC_RECORD),
    scheme.purelib,
    scheme.platlib,
    ...declaredPatches(workspace).map(({ path }) => resolve(workspace.root.root, path)),
  ];
  for (const installed of context.config.get("run.sync") === "install" ? readInstalled(scheme) : []) {
    const sources = readProvenance(installed)?.sources;
    if (sources && sources.scope !== "none") return undefined;
    paths.push(...Object.keys(sources?.files ?? {}).map((path) => join(sources?.folder ?? "", path)));
  }
  for (const entry of [...(lock?.packages ?? []), selection.noSelf ? undefined : projectEntry(context)]) {
    if (entry?.link?.kind !== "path") continue;
    const path = resolve(workspace.root.root, entry.link.path);
    if (!isFolder(path)) paths.push(path);
    else if (!entry.editable || selection.noEditable) return undefined;
    else
      for (const name of ["pyproject.toml", "setup.py", "setup.cfg"])
        paths.push(join(path, entry.link.subdirectory ?? "", name));
  }
  return paths;
}

function saveStamp(key: string, environment: PythonEnvironment, paths: readonly string[] | undefined): void {
  if (!paths) return;
  const states = Object.fromEntries(paths.map((path) => [path, fileState(path)]));
  const isSettled = (path: string): boolean =>
    (statIfExists(path)?.ctimeMs ?? 0) < performance.timeOrigin - CLOCK_TICK_MS;
  if (paths.every(isSettled)) writeIfAllowed(environment, STAMP_FILE, { key, states });
}
