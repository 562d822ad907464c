/** Gathers the packages, licences and dependency graph of the lockfile for `tpdm export -f cyclonedx`. */

import type { Context } from "../../engine/context.js";
import {
  readLockForReport,
  selectFromLockfile,
  selectionGraph,
} from "../../engine/packages/lock-selection.js";
import { projectLicenseFields, readLockedLicenses } from "../../engine/packages/locked-licenses.js";
import { loadPatch } from "../../engine/patches.js";
import { withServices } from "../../engine/services/with-services.js";
import { formatCycloneDx, type SbomPackage } from "../../formats/sbom/cyclonedx.js";
import type { LockedPackage } from "../../lockfile/lock.js";
import { workspaceGroups } from "../../project/member-groups.js";
import { declaredPatches, findPatch } from "../../project/patches.js";
import { isDistribution, projectName } from "../../project/project.js";
import { excludedNames } from "../../project/resolution.js";
import type { GroupSelection } from "../../project/selection.js";
import { DEFAULT_SOURCE, projectSources } from "../../project/sources.js";
import { declaredLicenses } from "../../standards/license/declared.js";
import { TpdmError } from "../../support/errors.js";

export async function exportCycloneDx(context: Context, selection: GroupSelection): Promise<string> {
  const { root } = context.workspace;
  const selected = await selectFromLockfile(context, await readLockForReport(context), selection);
  const graph = await selectionGraph(context, selected);
  const excluded = excludedNames(root);
  // The project is the subject of the SBOM, so where the lockfile has an entry for it, that is no component.
  const self = selected.packages.find(
    ({ name, link }) => link?.kind === "path" && name === projectName(root),
  );
  const entries = selected.packages.filter((entry) => entry !== self && !excluded.has(entry.name));
  const withoutSelf = (needed: Iterable<LockedPackage>): LockedPackage[] =>
    [...new Set(needed)].filter((entry) => entry !== self);
  const declared = workspaceGroups(context.workspace);
  const isDevelopment = ({ groups = [] }: LockedPackage): boolean => {
    const own = selected.isWhole ? groups : groups.filter((group) => selected.groups.includes(group));
    return own.length > 0 && own.every((group) => declared.get(group)?.kind === "dev");
  };
  // The user's own settings are left out, since they differ from one machine to the next.
  const ownSources = projectSources(root, context.config).filter(
    ({ inProject, name, url }) => inProject && name !== DEFAULT_SOURCE && /^https?:/.test(url),
  );

  const patches = declaredPatches(context.workspace);

  const packages = await withServices(context, {}, async (getServices) => {
    const services = await getServices();
    const all: SbomPackage[] = [];
    for (const [entry, reading] of await readLockedLicenses(context, services, entries)) {
      const isUnread = reading instanceof TpdmError;
      if (isUnread) {
        const message = `the SBOM lacks the licence of ${entry.name}: ${reading.message}`;
        context.reporter({ kind: "warning", message });
      }
      const [source, ...others] = await services.finder.sourceNames(entry.name);
      const patch = findPatch(patches, entry);
      all.push({
        entry,
        licenses: isUnread ? undefined : reading,
        dependencies: withoutSelf(graph.dependencies.get(entry) ?? []),
        repository: others.length === 0 ? ownSources.find(({ name }) => name === source)?.url : undefined,
        isDevelopment: isDevelopment(entry),
        patch: patch && loadPatch(context, patch),
      });
    }
    return all;
  });
  return formatCycloneDx(
    {
      name: projectName(root) ?? "project",
      version: root.document.at("project", "version").string(),
      description: root.document.at("project", "description").string(),
      isLibrary: isDistribution(root),
      licenses: declaredLicenses(projectLicenseFields(root) ?? { classifiers: [] }),
      dependencies: withoutSelf([...graph.direct.keys(), ...((self && graph.dependencies.get(self)) ?? [])]),
    },
    packages,
  );
}
