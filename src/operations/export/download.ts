/** `tpdm download`: a folder with every file that an install of the lock needs on one Python and platform. */

import { copyFileSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { Context } from "../../engine/context.js";
import { projectInterpreter } from "../../engine/environments/environment.js";
import { locateFiles } from "../../engine/locate-files.js";
import { readBuildRequirements, resolveBuild } from "../../engine/lock/resolve-build-requirements.js";
import { hasSource, linkedFile, remoteFile } from "../../engine/locked-source.js";
import { warnOfMissingGroups } from "../../engine/member-selection.js";
import { lockForGroups } from "../../engine/packages/lock-for-groups.js";
import { projectEntry } from "../../engine/project-entry.js";
import { lockedGroups, lockName, requireLock } from "../../engine/read-lockfile.js";
import { interpreterTarget } from "../../engine/resolve-for-interpreter.js";
import type { Services } from "../../engine/service-types.js";
import { blameBuild } from "../../engine/services/build-environment.js";
import { withServices } from "../../engine/services/with-services.js";
import { checkLockCovers } from "../../engine/sync/check-targets.js";
import { type FileRules, rankFiles } from "../../installer/choose-file.js";
import { findBuild, type LockedBuild, packagesFor, readBuilds } from "../../lockfile/builds.js";
import type { LockedFile, LockedPackage } from "../../lockfile/lock.js";
import { selectPackages } from "../../lockfile/select.js";
import { selectsRoot } from "../../project/member-groups.js";
import { binaryRule, excludedNames } from "../../project/resolution.js";
import type { GroupSelection } from "../../project/selection.js";
import { type Interpreter, pythonVersion } from "../../python/interpreter.js";
import { DEFAULT_POLICY } from "../../resolver/request.js";
import type { RemoteFile } from "../../sources/download.js";
import { isWheel } from "../../standards/file-name.js";
import { formatPlatform } from "../../standards/platform.js";
import { createTagRanker } from "../../standards/tags.js";
import { settleAll } from "../../support/async.js";
import { explainSystemError, TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { isFile, uniqueName } from "../../support/files.js";
import { hashFile } from "../../support/hash.js";
import { type NamedRuntime, targetInterpreter } from "./target-interpreter.js";

export interface DownloadOptions extends GroupSelection, NamedRuntime {
  /** Leaves out what building the project itself requires. */
  readonly noSelf?: boolean | undefined;
}

export interface DownloadedFile {
  readonly path: string;
  /** False if the folder had it already. */
  readonly isNew: boolean;
}

interface Job {
  readonly folder: string;
  readonly interpreter: Interpreter;
  readonly builds: readonly LockedBuild[];
  /** The lock has hashes, so a file without one is refused. */
  readonly needsHashes: boolean;
}

export async function downloadProject(
  context: Context,
  destination: string,
  options: DownloadOptions = {},
): Promise<DownloadedFile[]> {
  const stored = requireLock(context);
  const groups = lockedGroups(context, stored, options);
  warnOfMissingGroups(context, stored, options);
  const interpreter = targetInterpreter(await projectInterpreter(context), options);
  checkLockCovers(context, stored, interpreter);
  const lock = await lockForGroups(context, stored, groups);
  const self = projectEntry(context);
  const excluded = excludedNames(context.workspace.root);
  const selected = selectPackages(lock, groups, interpreter.markers);
  const entries = selected.filter(({ name }) => name !== self?.name && !excluded.has(name));
  const needsSelf =
    selectsRoot(context.workspace, groups) || selected.some(({ name }) => name === self?.name);
  if (self && !options.noSelf && needsSelf) entries.push(self);
  const job = {
    folder: resolve(context.cwd, destination),
    interpreter,
    builds: readBuilds(lock, lockName(context)) ?? [],
    needsHashes: lock.packages.some(({ files }) => files.some(({ hash }) => hash)),
  };
  try {
    mkdirSync(job.folder, { recursive: true });
  } catch (error) {
    throw explainSystemError(error);
  }
  return withServices(context, {}, (services) =>
    reportStage(context.reporter, "Downloading", async () =>
      downloadAll(context, await services(), job, entries),
    ),
  );
}

async function downloadAll(
  context: Context,
  services: Services,
  job: Job,
  entries: readonly LockedPackage[],
): Promise<DownloadedFile[]> {
  const rank = createTagRanker(job.interpreter);
  const noBinary = binaryRule(context.workspace.root, "no-binary", context.env);
  const onlyBinary = binaryRule(context.workspace.root, "only-binary", context.env);
  const visited = new Set<string>();
  const saved = new Map<string, DownloadedFile>();

  const visit = async (entry: LockedPackage, isTool: boolean): Promise<void> => {
    const { name, version, link } = entry;
    const rules = { rank, wheels: isTool || !noBinary(name), sdists: isTool || !onlyBinary(name) };
    const key = [name, version, rules.wheels].join();
    if (visited.has(key)) return;
    visited.add(key);
    const linked = linkedFile(context, entry);
    const file = link ? linked : await chooseFile(services, job, entry, rules);
    // A path is part of the project, and travels with it.
    if (file && link?.kind !== "path") {
      const done = await save(
        services,
        job,
        file,
        async () => linked ?? remoteFile(context, services, entry, file),
      );
      saved.set(done.path, done);
      context.reporter({ kind: "progress", message: file.name });
    }
    if (link?.kind === "vcs") {
      const message = `${name} comes from a repository, which a sync must still be able to reach`;
      context.reporter({ kind: "warning", message });
    }
    if (file ? isWheel(file.name) : !hasSource(entry)) return;
    const tools = await toolsFor(context, services, job, file && !link ? { ...entry, files: [file] } : entry);
    await settleAll(tools.map((tool) => visit(tool, true)));
  };
  await settleAll(entries.map((entry) => visit(entry, false)));
  return [...saved.values()];
}

async function chooseFile(
  services: Services,
  { interpreter }: Job,
  entry: LockedPackage,
  rules: FileRules,
): Promise<LockedFile> {
  const [best] = rankFiles(entry.files.length > 0 ? entry.files : await locateFiles(services, entry), rules);
  if (best) return best;
  const place = `Python ${pythonVersion(interpreter)} on ${formatPlatform(interpreter.platform)}`;
  throw new TpdmError("no-file", `${entry.name} ${entry.version} has no usable file for ${place}`, {
    hint: "name another --python or --platform, or require a version that has such a file",
  });
}

/** The locked build requirements; without those, the ones that a build would take today. */
async function toolsFor(
  context: Context,
  services: Services,
  { builds, interpreter }: Job,
  entry: LockedPackage,
): Promise<LockedPackage[]> {
  let build = findBuild(builds, entry.name, interpreter.markers);
  try {
    if (!build) {
      const scope = { targets: [interpreterTarget(interpreter)], policy: DEFAULT_POLICY };
      const need = await readBuildRequirements(context, services, entry, { asksBackend: true, scope });
      build = await resolveBuild(context, services, { ...need, marker: undefined }, scope);
    }
  } catch (error) {
    throw blameBuild(error, `cannot download the build requirements of ${entry.name}`);
  }
  return packagesFor(build, interpreter.markers);
}

async function save(
  { wheels }: Services,
  { folder, needsHashes }: Job,
  { name, hash }: LockedFile,
  locate: () => Promise<RemoteFile>,
): Promise<DownloadedFile> {
  if (name !== basename(name) || /^\.*$|\\/.test(name))
    throw new TpdmError("invalid-value", `the lock names the file "${name}", which is no plain file name`);
  if (!hash && needsHashes) {
    throw new TpdmError("missing-hash", `${name} has no hash in the lockfile, though other files do`, {
      hint: "run `tpdm lock --refresh`",
    });
  }
  const path = join(folder, name);
  if (isFile(path) && hash === `sha256:${hashFile(path)}`) return { path, isNew: false };
  const archive = await wheels.archive(await locate());
  const temporary = `${path}.${uniqueName()}.tmp`;
  try {
    copyFileSync(archive.path, temporary);
    renameSync(temporary, path);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw explainSystemError(error, path);
  }
  return { path, isNew: true };
}
