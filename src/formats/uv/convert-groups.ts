/** Converts what `[tool.uv]` says about a project's development groups. */

import { pythonsExpression } from "../../lockfile/target.js";
import { declaredGroups, devTables, readRequirement } from "../../project/groups.js";
import { type Project, projectName, withText } from "../../project/project.js";
import { setValue } from "../../project/toml-edit.js";
import { toMarker } from "../../standards/marker/convert.js";
import { implies } from "../../standards/marker/diagram.js";
import { joinMarkers } from "../../standards/marker/expression.js";
import { normalizeName } from "../../standards/name.js";
import { formatRequirement } from "../../standards/requirement.js";
import { isTable } from "../../support/toml.js";
import type { TomlReader } from "../../support/toml-reader.js";
import { mergeTable } from "../toml-merge.js";
import type { Warn } from "./convert-settings.js";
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

/** The name under which tpdm knows one of uv's development groups. */
export function devGroupName(project: Project, spelling: string): string {
  const name = normalizeName(spelling);
  return declaredGroups(project).get(name)?.kind === "extra" ? `${name}-group` : name;
}

/** The groups that `uv sync` installs; undefined if the project has no others, so that nothing needs saying. */
export function convertDefaultGroups(project: Project, hasOthers: boolean): string[] | undefined {
  const groups = [...declaredGroups(project).values()].filter(({ kind }) => kind !== "default");
  const field = uvTable(project).at("default-groups");
  const named =
    field.value === "all"
      ? project.document
          .at("dependency-groups")
          .entries()
          .map(([key]) => key)
      : field.exists
        ? field.strings()
        : ["dev"];
  const chosen = named
    .map((name) => devGroupName(project, name))
    .filter((name) => groups.some((group) => group.name === name));
  return hasOthers || chosen.length < groups.length ? chosen : undefined;
}

/** The sets for `conflicts`. Those of a member name its own groups. */
export function convertConflicts(project: Project, root: Project, warn: Warn): string[][] {
  return uvTable(project)
    .at("conflicts")
    .items()
    .flatMap((set) => {
      const names = set.items().map((item) => {
        const owner = item.at("package").string() ?? projectName(project);
        if (owner !== undefined && normalizeName(owner) !== projectName(root)) return undefined;
        const [extra, group] = [item.at("extra").string(), item.at("group").string()];
        return extra === undefined ? group && devGroupName(root, group) : normalizeName(extra);
      });
      if (names.every((name) => name !== undefined)) return [names];
      warn(set, "is not converted, since only the root's extras and groups can conflict");
      return [];
    });
}
