/** Adds to a plan the packages that must be installed again because a leaving package overwrote their files. */
import type { Installation, InstalledPackage, RequiredPackage, SyncPlan } from "../../installer/plan.js";
import { findOverwritten } from "../../installer/shared-files.js";
import type { Reporter } from "../../support/events.js";
import type { InstallRequest } from "./install-request.js";

export function withRestoredPackages(
  plan: SyncPlan,
  present: readonly InstalledPackage[],
  request: Pick<InstallRequest, "wanted" | "lock">,
  reporter: Reporter,
): SyncPlan {
  const leaving = [...plan.remove, ...plan.install.flatMap(({ replaces }) => replaces)];
  const staying = present.filter((each) => !leaving.includes(each));
  const restored = findOverwritten(leaving, staying).flatMap((installed): Installation[] => {
    const required = findRequired(installed, request);
    if (required) return [{ ...required, replaces: [installed] }];
    const message = `another package overwrote files of ${installed.name} ${installed.version}, which is not in the lockfile; install it again to get them back`;
    reporter({ kind: "warning", message });
    return [];
  });
  // They go first, so that an upgraded package which still ships a shared file keeps it.
  return { ...plan, install: [...restored, ...plan.install] };
}

/** A package from a group that is not selected can still be installed again from its entry in the lockfile. */
function findRequired(
  { name, version, origin }: InstalledPackage,
  { wanted, lock }: Pick<InstallRequest, "wanted" | "lock">,
): RequiredPackage | undefined {
  const selected = wanted.find(({ entry }) => entry.name === name);
  if (selected || origin !== undefined) return selected;
  const entry = lock?.packages.find(
    (each) => each.name === name && each.version === version && !each.link && each.extras.length === 0,
  );
  return entry && { entry, requested: false, origin: undefined };
}
