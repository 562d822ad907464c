/** Converts what `[tool.uv]` says about a project's development groups. */

import { pythonsExpression } from "../../lockfile/target.js";
import { DEFAULT_GROUP, devTables, readRequirement } from "../../project/groups.js";
import { qualifiedGroup, workspaceGroups } from "../../project/member-groups.js";
import { type Project, projectName, withText } from "../../project/project.js";
import { setValue } from "../../project/toml-edit.js";
import type { Workspace } from "../../project/workspace.js";
import { toMarker } from "../../standards/marker/convert.js";
import { implies } from "../../standards/marker/diagram.js";
import { joinMarkers } from "../../standards/marker/expression.js";
import { normalizeName } from "../../standards/name.js";
import { formatRequirement } from "../../standards/requirement.js";
import { isTable } from "../../support/toml.js";
import type { TomlReader } from "../../support/toml-reader.js";
import { mergeTable } from "../toml-merge.js";
import type { Warn } from "./convert-settings.js";
import { devGroupName, groupsThatTake, namedGroup } from "./group-names.js";
import { uvTable } from "./settings.js";

/** The project with every development group of uv's in a table that tpdm reads. */
export function convertGroups(original: Project, warn: Warn): Project {
  const legacy = uvTable(original).at("dev-dependencies").items();
  const dev = groupArray(original, "dev")?.path.at(-1) ?? "dev";
  const lines = legacy.map((item) => readRequirement(item) && item.requiredString());
  const text =
    lines.length > 0
      ? mergeTable(original.file.text, ["dependency-groups"], { [dev]: lines }, "replace")
      : original.file.text;
  return withShadowedCopied(withPythonMarkers(withText(original, text), warn), warn);
}

function groupArray(project: Project, name: string): TomlReader | undefined {
  const groups = project.document.at("dependency-groups").entries();
  return groups.find(([key]) => normalizeName(key) === normalizeName(name))?.[1];
}

/** uv turns a group's `requires-python` into a marker on each of its lines, so writing that marker changes nothing for it. */
function withPythonMarkers(project: Project, warn: Warn): Project {
  let { text } = project.file;
  for (const [name, table] of uvTable(project).at("dependency-groups").entries()) {
    const field = table.at("requires-python");
    const condition = field.exists ? field.parsed("a valid version specifier", pythonsExpression) : undefined;
    if (!condition) continue;
    for (const item of groupArray(project, name)?.items() ?? []) {
      if (isTable(item.value)) {
        warn(field, "is not applied to the groups that this group includes");
        continue;
      }
      const line = readRequirement(item);
      if (implies(toMarker(line.marker), toMarker(condition))) continue;
      const marker = line.marker ? joinMarkers("and", [line.marker, condition]) : condition;
      text = setValue(text, item.path, formatRequirement({ ...line, marker }));
    }
  }
  return withText(project, text);
}

/** To uv an extra and a group of one name are two things. Here the name means the extra, so the group gets a second name. */
function withShadowedCopied(project: Project, warn: Warn): Project {
  let { text } = project.file;
  for (const [name, array] of devTables(project)[0]?.entries() ?? []) {
    const copy = devGroupName(project, name);
    if (copy === normalizeName(name)) continue;
    text = mergeTable(text, ["tool", "pdm", "dev-dependencies"], { [copy]: array.value }, "replace");
    warn(array, `has the name of an extra, so tpdm knows it as ${copy}`);
  }
  return withText(project, text);
}

/** The groups that `uv sync --all-packages` installs. A name stands bare if every group of that name is among them. */
export function convertDefaultGroups(workspace: Workspace): string[] {
  const field = uvTable(workspace.root).at("default-groups");
  const named = field.value === "all" ? undefined : field.exists ? field.strings() : ["dev"];
  const groups = [...workspaceGroups(workspace).values()];
  const chosen = groups.filter(({ owner: { project }, ownName }) =>
    (named ?? uvGroupNames(project)).some((name) => devGroupName(project, name) === ownName),
  );
  const isBare = (ownName: string): boolean =>
    groups.every((each) => each.ownName !== ownName || chosen.includes(each));
  return [
    ...new Set(
      chosen.map(({ owner, ownName }) => (isBare(ownName) ? ownName : qualifiedGroup(owner, ownName))),
    ),
  ];
}

function uvGroupNames({ document }: Project): string[] {
  return Object.keys(document.at("dependency-groups").table());
}

/** The sets for `conflicts`. In uv, an item belongs to the project that declares the set unless it names another. */
export function convertConflicts(workspace: Workspace, warn: Warn): string[][] {
  const projects = [workspace.root, ...workspace.members.map(({ project }) => project)];
  const sets = projects.flatMap((project) =>
    uvTable(project)
      .at("conflicts")
      .items()
      .flatMap((set) => {
        const sides = set.items().map((item) => {
          const name = item.at("package").string();
          const owner = name ? projects.find((each) => projectName(each) === normalizeName(name)) : project;
          const group = owner && namedGroup(owner, item);
          if (!group) return [DEFAULT_GROUP];
          return groupsThatTake(workspace, owner, group).filter((each) =>
            workspaceGroups(workspace).has(each),
          );
        });
        if (sides.flat().includes(DEFAULT_GROUP)) {
          warn(set, "is not converted, since the main dependencies of all members are installed together");
          return [];
        }
        if (sides.some((side) => side.length === 0))
          warn(set, "names an extra or a group that no pyproject.toml lists, so that one is left out");
        return rivalSets(sides.filter((side) => side.length > 0));
      }),
  );
  return [...new Map(sets.map((set) => [set.toSorted().join(), set])).values()];
}

/** Groups of one side go together, so a side with several is spelt out in pairs. */
function rivalSets(sides: readonly (readonly string[])[]): string[][] {
  if (sides.every((side) => side.length === 1)) return sides.length > 1 ? [sides.flat()] : [];
  return sides.flatMap((side, i) =>
    side.flatMap((a) =>
      sides
        .slice(i + 1)
        .flat()
        .flatMap((b) => (a === b ? [] : [[a, b]])),
    ),
  );
}
