/** Applies the rules for the packages of a Python installation itself, which other tools may own. */
import { realpathSync } from "node:fs";
import { readDirectUrl, readInstalled } from "../../installer/installed.js";
import type { InstalledPackage } from "../../installer/plan.js";
import { condaRootOf, type PythonEnvironment } from "../../python/environment.js";
import { askInstallation } from "../../python/installation.js";
import type { PackageName } from "../../standards/name.js";
import { isEnabled, type Variables } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { isInside } from "../../support/files.js";
import type { Context } from "../context.js";

/** The packages that a venv with system site packages sees outside itself. Of each name, the first on the path counts. */
export async function readInheritedPackages(
  environment: PythonEnvironment,
  env: Variables,
): Promise<Map<PackageName, InstalledPackage>> {
  const inherited = new Map<PackageName, InstalledPackage>();
  const root = realpathSync.native(environment.root);
  for (const site of (await askInstallation(environment, env)).sites) {
    if (isInside(root, realpathSync.native(site))) continue;
    for (const found of readInstalled({ purelib: site, platlib: site })) {
      // conda and Linux distributions record the directory that they built in, which says nothing of the content.
      const isEditable = found.kind === "egg-link" || readDirectUrl(found)?.dir_info?.editable;
      if (!inherited.has(found.name))
        inherited.set(found.name, { ...found, origin: isEditable ? "editable" : undefined });
    }
  }
  return inherited;
}

/** Refuses to change a Python that its distributor has marked as externally managed (PEP 668). */
export async function refuseExternallyManaged(
  environment: PythonEnvironment,
  { config, env }: Pick<Context, "config" | "env">,
): Promise<void> {
  const { executable } = environment.interpreter;
  const isAllowed = config.get("install.break_system_packages") || isEnabled(env.PIP_BREAK_SYSTEM_PACKAGES);
  if (isAllowed || condaRootOf(executable)) return;
  const advice = (await askInstallation(environment, env)).externalManagerAdvice;
  if (advice === null) return;
  throw new TpdmError(
    "externally-managed",
    `${executable} is externally managed, so tpdm does not change its packages`,
    {
      detail: advice || undefined,
      hint: "give the global project a venv with `tpdm use -g`, or set TPDM_BREAK_SYSTEM_PACKAGES=1 to take the risk",
    },
  );
}
