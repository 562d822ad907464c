/** Makes an environment hold some packages: plan, prepare, apply. */

import { join } from "node:path";
import { appliedPatch } from "../../installer/applied-patch.js";
import { readInstalled } from "../../installer/installed.js";
import { STATE_FOLDER } from "../../installer/journal.js";
import { installedOrigin } from "../../installer/origin.js";
import {
  type Installation,
  type InstalledPackage,
  isEmptyPlan,
  planSync,
  type SyncPlan,
  withInstalledNames,
} from "../../installer/plan.js";
import { isCurrent, readProvenance, settingsDigest } from "../../installer/provenance.js";
import { hasPatches } from "../../project/patches.js";
import { ENVIRONMENT_LOCK, type PythonEnvironment, UNFINISHED_MARK } from "../../python/environment.js";
import { seesSystemPackages } from "../../python/venv-location.js";
import type { PackageName } from "../../standards/name.js";
import { listFolder } from "../../support/files.js";
import { type Change, sortChanges } from "../changes.js";
import type { Context } from "../context.js";
import { buildSettingsOf } from "../package-settings.js";
import type { GetServices } from "../service-types.js";
import { bytecodeKey, hasNewBytecode } from "./bytecode-cache.js";
import type { ExecutedPlan } from "./execute-plan.js";
import type { InstallRequest } from "./install-request.js";

export async function installPackages(
  context: Context,
  services: GetServices,
  request: InstallRequest,
): Promise<Change[]> {
  const { environment, keeps = () => true, reinstall = false } = request;
  const wanted =
    !request.isBuildTool && hasPatches(context.workspace)
      ? (await import("../patches.js")).withPatches(context, request.wanted, request.lock)
      : request.wanted;
  const inherited = seesSystemPackages(environment)
    ? await (await import("./system-python.js")).readInheritedPackages(environment, context.env)
    : undefined;
  const isInherited = ({ entry, origin, patch, replaces }: Installation): boolean => {
    const copy = replaces.length === 0 && origin === undefined && inherited?.get(entry.name);
    return (
      !!copy &&
      isEmptyPlan(planSync([{ entry, origin, patch, requested: false }], [copy], { keeps, reinstall: false }))
    );
  };
  const builds = buildSettingsOf(context);
  const digestOf = (name: PackageName): string | undefined => {
    const settings = builds.get(name);
    return (
      settings &&
      settingsDigest(
        settings,
        wanted.map(({ entry }) => entry),
      )
    );
  };
  const survey = (): { plan: SyncPlan; present: InstalledPackage[] } => {
    const present = readInstalledState(environment);
    const versions = new Map<string, string>(
      [...present, ...wanted.map(({ entry }) => entry)].map(({ name, version }) => [name, version]),
    );
    const plan = planSync(withInstalledNames(wanted, present), present, {
      keeps,
      reinstall,
      isCurrent: (installed, entry) =>
        isCurrent(installed.provenance, entry, {
          versionOf: (name) => versions.get(name),
          settings: digestOf(entry.name),
        }),
    });
    const install = plan.install.filter((each) => !isInherited(each));
    return { present, plan: { ...plan, install } };
  };
  const { plan } = survey();
  if (environment.kind === "system" && !isEmptyPlan(plan))
    await (await import("./system-python.js")).refuseExternallyManaged(environment, context);
  if (request.dryRun) return changesOf(plan);
  const key = bytecodeKey(context, request);
  // This is asked first, because the bytecode that this sync installs would look new too.
  const isCollectionDue =
    context.config.get("install.bytecode_cache") === "foreground" ||
    (key !== undefined && hasNewBytecode(context, environment));
  const executed = await executeIfNeeded(context, environment, plan, async () =>
    (await import("./execute-plan.js")).executePlan(context, services, request, survey),
  );
  if (key !== undefined && (isCollectionDue || executed.lacksBytecode))
    await (await import("./collect-bytecode.js")).collectBytecode(context, environment, key);
  return changesOf(executed);
}

/** With nothing to do, no lock is taken and nothing more is loaded. */
async function executeIfNeeded(
  context: Context,
  { root }: PythonEnvironment,
  plan: SyncPlan,
  execute: () => Promise<ExecutedPlan>,
): Promise<ExecutedPlan> {
  const names = listFolder(root);
  // Either another tpdm is at work here, or one was killed.
  const isUnsettled = names.some((name) => name === STATE_FOLDER || name.startsWith(ENVIRONMENT_LOCK));
  if (isEmptyPlan(plan) && !isUnsettled) return plan;

  const { isHeldByThisProcess, withFileLock } = await import("../../support/file-lock.js");
  const lock = join(root, ENVIRONMENT_LOCK);
  // Whoever fills a new venv has its lock already.
  if (names.includes(UNFINISHED_MARK) && isHeldByThisProcess(lock)) return execute();
  return withFileLock(lock, { ...context, subject: root }, execute);
}

/** The names that an environment has now. */
export function installedNames(environment: PythonEnvironment): Set<PackageName> {
  return new Set(readInstalled(environment.scheme).map(({ name }) => name));
}

function readInstalledState(environment: PythonEnvironment): InstalledPackage[] {
  return readInstalled(environment.scheme).map((distribution) => {
    const provenance = readProvenance(distribution);
    // An index's own file, straight from the store, has neither an origin nor a patch to look for.
    if (provenance?.file && provenance.storeEntry) return { ...distribution, provenance, origin: undefined };
    return {
      ...distribution,
      provenance,
      origin: installedOrigin(distribution),
      patchHash: appliedPatch(distribution)?.hash,
    };
  });
}

function changesOf({ install, remove }: SyncPlan): Change[] {
  return sortChanges([
    ...install.map(({ entry, replaces }) => ({
      name: entry.name,
      before: replaces[0]?.version,
      after: entry.version,
    })),
    ...remove.map(({ name, version }) => ({ name, before: version, after: undefined })),
  ]);
}
