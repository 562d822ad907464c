/** A lock with `lock_inputs` is fresh if the inputs are the same, and its pins meet today's ranges. */

import { resolve } from "node:path";
import { DEFAULT_GROUP, declaredGroups, groupRequirements } from "../project/groups.js";
import { memberGroups } from "../project/member-groups.js";
import type { Project } from "../project/project.js";
import { excludedNames, projectOverrides } from "../project/resolution.js";
import type { Workspace } from "../project/workspace.js";
import { markerFromText, toMarker } from "../standards/marker/convert.js";
import { and, anyOf, implies, NEVER, overlaps } from "../standards/marker/diagram.js";
import { withExtras } from "../standards/name.js";
import { formatRequirement, type RequirementLine } from "../standards/requirement.js";
import { TpdmError } from "../support/errors.js";
import { withoutCredentials } from "../support/redact.js";
import { formatKeyPath, isTable, type KeyPath, type TomlValue } from "../support/toml.js";
import { entriesByName } from "./graph.js";
import { localProject, lockInputs } from "./inputs.js";
import type { Lock, LockedPackage } from "./lock.js";
import { meetsRange } from "./pins.js";
import { targetMarker } from "./target.js";

export function inputsStaleReason(workspace: Workspace, lock: Lock): string | undefined {
  const current = lockInputs(workspace);
  if (isVolatile(current))
    return "depends on a local project whose metadata is dynamic, so it cannot be checked";
  const path = firstDifference(current, lock.inputs, []);
  if (path) return `does not match pyproject.toml (${formatKeyPath(path)} differs from its lock_inputs)`;
  const unmet = unmetRequirement(workspace, lock);
  return unmet && `does not meet the requirement ${withoutCredentials(formatRequirement(unmet))}`;
}

function isVolatile(value: TomlValue | undefined): boolean {
  return isTable(value) && (value.volatile === true || Object.values(value).some(isVolatile));
}

function firstDifference(
  a: TomlValue | undefined,
  b: TomlValue | undefined,
  path: KeyPath,
): KeyPath | undefined {
  if (Array.isArray(a) && Array.isArray(b)) {
    const isSame =
      path.at(-2) === "groups"
        ? String(a.map(meaning).sort()) === String(b.map(meaning).sort())
        : a.length === b.length && a.every((item, i) => !firstDifference(item, b[i], []));
    return isSame ? undefined : path;
  }
  if (!isTable(a) || !isTable(b)) return a === b ? undefined : path;
  for (const key of new Set([...Object.keys(a), ...Object.keys(b)])) {
    const found = firstDifference(a[key], b[key], [...path, key]);
    if (found) return found;
  }
  return undefined;
}

/** PDM rewrites some markers, so a line is compared by what its marker means. */
function meaning(line: TomlValue): string {
  const [, head, marker] = /^([^;]*)(?:;(.*))?$/s.exec(String(line)) ?? [];
  try {
    return `${head};${markerFromText(marker).id}`;
  } catch (error) {
    if (error instanceof TpdmError) return String(line);
    throw error;
  }
}

function unmetRequirement({ root, members }: Workspace, lock: Lock): RequirementLine | undefined {
  const excluded = excludedNames(root);
  const overrides = new Map(projectOverrides(root).map((line) => [withExtras(line.name, line.extras), line]));
  const byName = entriesByName(lock.packages);
  const targets = anyOf(lock.targets.map(targetMarker));
  const visited = new Set([root.root, ...members.map(({ project }) => project.root)]);

  // `within` is the lock's group that led here. A local project's own lines count as part of it.
  const queue = [
    ...(lock.groups ?? [DEFAULT_GROUP])
      .filter((group) => declaredGroups(root).has(group))
      .map((group) => ({ project: root, group, within: group as string | undefined, region: targets })),
    ...members.map(({ project }) => ({ project, group: DEFAULT_GROUP, within: undefined, region: targets })),
    ...memberGroups({ root, members })
      .filter(({ name }) => lock.groups?.includes(name))
      .map(({ name, owner, ownName }) => ({
        project: owner.project,
        group: ownName,
        within: name,
        region: targets,
      })),
  ];
  for (const { project, group, within, region: outer } of queue) {
    for (const { requirement } of groupRequirements(project, [group])) {
      const { name, extras, marker } = requirement;
      const region = and(outer, toMarker(marker));
      if (region === NEVER || (name && excluded.has(name))) continue;
      const override = name && (overrides.get(withExtras(name, extras)) ?? overrides.get(name));
      const wanted = override ?? requirement;
      const entries = (name ? (byName.get(name) ?? []) : lock.packages).filter(
        (entry) =>
          (!within || (entry.groups?.includes(within) ?? true)) &&
          overlaps(region, markerFromText(entry.marker)) &&
          (!wanted.link || isSameOrigin(wanted, override ? root : project, entry, root)),
      );
      const covered = anyOf(entries.map((entry) => markerFromText(entry.marker)));
      if (!implies(region, covered) || !entries.every((entry) => meetsRange(entry.version, wanted.specifier)))
        return wanted;
      const local = localProject(override ? root : project, wanted.link);
      if (local && !visited.has(local.root)) {
        visited.add(local.root);
        queue.push({ project: local, group: DEFAULT_GROUP, within, region });
      }
    }
  }
  return undefined;
}

/** An editable entry also meets a requirement that is not editable, because another group may have asked for it. */
function isSameOrigin(line: RequirementLine, from: Project, entry: LockedPackage, root: Project): boolean {
  const origin = ({ link }: Pick<RequirementLine, "link">, project: Project): string => {
    const place =
      link?.kind === "path" ? resolve(project.root, link.path) : withoutCredentials(link?.url ?? "");
    return JSON.stringify([link?.kind, place, link?.kind === "vcs" && link.ref, link?.subdirectory]);
  };
  return (entry.editable || !line.editable) && origin(line, from) === origin(entry, root);
}
