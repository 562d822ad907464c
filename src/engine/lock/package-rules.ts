/** Checks the rules that tpdm adds to PDM's against the project, and records in the lockfile that they were followed. */

import type { Lock } from "../../lockfile/lock.js";
import { resolutionRecord } from "../../lockfile/sides.js";
import { DEFAULT_GROUP, sortGroups, unknownGroup } from "../../project/groups.js";
import { workspaceGroups } from "../../project/member-groups.js";
import { readConflicts } from "../../project/package-rules.js";
import type { ResolutionRules } from "../../project/resolution.js";
import { resolutionSettings } from "../../project/resolution.js";
import type { SidedResolution } from "../../resolver/resolve-sides.js";
import type { PackageName } from "../../standards/name.js";
import { normalizeName } from "../../standards/name.js";
import type { TomlTable } from "../../support/toml.js";
import { didYouMean } from "../../support/words.js";
import type { Context } from "../context.js";
import type { LockRequest } from "../lock-request.js";

/** Refuses a rule that names a group or a source that does not exist. */
export function checkPackageRules({ rules, sources, workspace }: LockRequest): void {
  const names = sources.map(({ name }) => name);
  for (const { source, field } of rules.sourcePins) {
    if (names.includes(source)) continue;
    throw field.at("source").error(`is "${source}", which is not a source of this project`, {
      hint: didYouMean(source, names) ?? "declare it under [[tool.pdm.source]]",
    });
  }
  if (!workspace) return;
  const declared = workspaceGroups(workspace);
  const inConflicts = resolutionSettings(workspace.root)
    .at("conflicts")
    .items()
    .flatMap((set) => set.items());
  for (const field of [...inConflicts, ...rules.sourcePins.map((pin) => pin.field.at("group"))]) {
    const name = field.exists ? normalizeName(field.requiredString()) : undefined;
    if (name !== undefined && !declared.has(name))
      throw field.error(`is "${name}", which is not a group of this project`, {
        hint: unknownGroup(name, declared).hint,
      });
    if (name === DEFAULT_GROUP && inConflicts.includes(field))
      throw field.error("names the main dependencies, which are installed with every group", {
        hint: "move the requirements that conflict into a group of their own",
      });
  }
}

/** Adds the groups that `conflicts` names, unless `previous` already knew of them and left them out. */
export function withSideGroups(
  { workspace }: Context,
  groups: readonly string[],
  previous: Lock | undefined,
): string[] {
  const known = resolutionRecord({ tool: previous?.tool })
    .at("conflicts")
    .items()
    .flatMap((set) => set.strings());
  const named = readConflicts(resolutionSettings(workspace.root))
    .flat()
    .filter((group) => !known.includes(group) && workspaceGroups(workspace).has(group));
  return named.length > 0 ? sortGroups([...groups, ...named]) : [...groups];
}

/** The packages whose files or requirements in `previous` may come from a rule that has changed since. */
export function distrustedNames(rules: ResolutionRules, previous: Lock | undefined): Set<PackageName> {
  const record = resolutionRecord({ tool: previous?.tool });
  return new Set(
    [
      ...["sources", "metadata", "unknown-requirements"].flatMap((key) => record.at(key).strings()),
      ...[...rules.sourcePins, ...rules.declaredMetadata].map(({ name }) => name),
    ].map(normalizeName),
  );
}

/** Returns undefined if there is nothing to record, so that such a project keeps PDM's lockfile. */
export function recordResolution(
  rules: ResolutionRules,
  { packages, sides }: SidedResolution,
): TomlTable | undefined {
  const names = (items: readonly { name: string }[]): string[] =>
    [...new Set(items.map(({ name }) => name))].sort();
  const record = Object.entries({
    conflicts: rules.conflicts.map((set) => [...set]),
    sides: sides.map((side) => [...side]),
    sources: names(rules.sourcePins),
    metadata: names(rules.declaredMetadata),
    packages: [...rules.parentRules.keys()].sort(),
    "unknown-requirements": names(packages.filter(({ dependencies }) => !dependencies)),
  }).filter(([, items]) => items.length > 0);
  return record.length > 0 ? Object.fromEntries(record) : undefined;
}
