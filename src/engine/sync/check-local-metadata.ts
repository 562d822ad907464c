/** Notices when a local package turns out, once built, to require other packages than the lockfile says. */

import { readInstalled, readInstalledHeaders } from "../../installer/installed.js";
import { installedOrigin } from "../../installer/origin.js";
import { isCurrent, readProvenance } from "../../installer/provenance.js";
import type { Lock } from "../../lockfile/lock.js";
import { loadProject } from "../../project/project.js";
import { excludedNames } from "../../project/resolution.js";
import { coreMetadata } from "../../standards/metadata.js";
import type { Context } from "../context.js";
import { findEnvironment } from "../environments/environment.js";

/** Returns the reason as the end of a sentence about the lockfile, or undefined if all agree. */
export async function builtMetadataMismatch(context: Context, lock: Lock): Promise<string | undefined> {
  if (!lock.packages.some(({ link }) => link?.kind === "path")) return undefined;
  const { folderOf, hasDynamicRequirements, localEntries, requirementsDiffer } = await import(
    "../../lockfile/local-requirements.js"
  );
  const entries = localEntries(lock);
  const environment = entries.length > 0 && (await findEnvironment(context));
  if (!environment) return undefined;
  const { root } = context.workspace;
  const installed = readInstalled(environment.scheme);
  // Some backends add `editables` to an editable wheel's requirements.
  const ignored = new Set<string>([...excludedNames(root), "editables"]);
  const changed = entries.find((entry) => {
    const copy = installed.find(({ name }) => name === entry.name);
    if (!copy || !hasDynamicRequirements(loadProject(folderOf(entry, root.root), context.cwd))) return false;
    if (installedOrigin(copy) === undefined || !isCurrent(readProvenance(copy), entry)) return false;
    const { requiresDist } = coreMetadata(readInstalledHeaders(copy));
    return requirementsDiffer(lock, entry, () => requiresDist, ignored);
  });
  return changed && `does not match the requirements of ${changed.name}`;
}
