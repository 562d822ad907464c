/** Makes an environment hold some packages: plan, prepare, apply. */
import { join } from "node:path";
import type { PythonEnvironment } from "../python/environment.js";
import type { PackageName } from "../standards/name.js";
import { readInstalled } from "../sync/installed.js";
import { hasUnfinishedChange } from "../sync/journal.js";
import { installedOrigin } from "../sync/origin.js";
import { isEmptyPlan, type Present, planSync, type SyncPlan } from "../sync/plan.js";
import { type Change, sortChanges } from "./changes.js";
import type { Context } from "./context.js";
import type { InstallRequest } from "./install-request.js";
import type { GetServices } from "./service-set.js";

export async function installPackages(
  context: Context,
  services: GetServices,
  request: InstallRequest,
): Promise<Change[]> {
  const { environment, wanted, keeps = () => true, reinstall = false } = request;
  const survey = (): { plan: SyncPlan; present: Present[] } => {
    const present = readPresent(environment);
    return { present, plan: planSync(wanted, present, { keeps, reinstall }) };
  };
  // With nothing to do, no lock is taken and nothing more is loaded.
  const { plan } = survey();
  if (request.dryRun || (isEmptyPlan(plan) && !hasUnfinishedChange(environment.root))) return changesOf(plan);

  const [{ withFileLock }, { carryOut }] = await Promise.all([
    import("../support/file-lock.js"),
    import("./carry-out.js"),
  ]);
  const wait = { ...context, subject: environment.root };
  return changesOf(
    await withFileLock(join(environment.root, ".tpdm-lock"), wait, () =>
      carryOut(context, services, request, survey),
    ),
  );
}

/** The names that an environment has now. */
export function installedNames(environment: PythonEnvironment): Set<PackageName> {
  return new Set(readInstalled(environment.scheme).map(({ name }) => name));
}

function readPresent(environment: PythonEnvironment): Present[] {
  return readInstalled(environment.scheme).map((distribution) => ({
    ...distribution,
    origin: installedOrigin(distribution),
  }));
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
