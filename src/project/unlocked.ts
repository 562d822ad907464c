/** Describes the requirements of a project that a lockfile leaves out without having been asked to. */

import { normalizeName } from "../standards/name.js";
import { formatKeyPath } from "../support/toml.js";
import { listOf } from "../support/words.js";
import { declaredGroups, devTables } from "./groups.js";
import { isMemberGroup, usesReservedName } from "./member-groups.js";
import type { Project } from "./project.js";
import { locksSelf } from "./resolution.js";
import type { Workspace } from "./workspace.js";

/** A warning for each list of requirements that no lockfile can hold as the project is written. */
export function unlockableRequirements({ root, members }: Workspace): string[] {
  const ofMember = (project: Project): string[] =>
    usesReservedName(project)
      ? [
          `${project.document.source.place}: its extras and development groups are not locked, because one of them is called "default"`,
        ]
      : shadowedGroups(project);
  return [
    ...dynamicFields(root),
    ...shadowedGroups(root),
    ...members.flatMap(({ project }) => ofMember(project)),
  ];
}

function dynamicFields(project: Project): string[] {
  if (locksSelf(project)) return [];
  const { document } = project;
  const remedy = document.at("tool", "poetry").exists
    ? "run `tpdm import pyproject.toml`"
    : "list them in [project], for example with `tpdm import requirements.txt`, or set lock-self = true under [tool.pdm.resolution]";
  return document
    .at("project", "dynamic")
    .strings()
    .filter((field) => field.endsWith("dependencies"))
    .map(
      (field) =>
        `${document.source.place}: project.${field} is dynamic, so those requirements are neither locked nor installed; ${remedy}`,
    );
}

/** A name that is both an extra and a development group means the extra. */
function shadowedGroups(project: Project): string[] {
  const groups = declaredGroups(project);
  const hidden = devTables(project)
    .flatMap((table) => table.entries())
    .filter(([key]) => groups.get(normalizeName(key))?.kind === "extra");
  if (hidden.length === 0) return [];
  const items = [...groups.values()].flatMap(({ arrays }) => arrays.flatMap((array) => array.items()));
  const listed = new Set(items.map(({ value }) => JSON.stringify(value)));
  return hidden
    .filter(([, array]) => array.items().some(({ value }) => !listed.has(JSON.stringify(value))))
    .map(
      ([key, { source, path }]) =>
        `${source.place}: ${formatKeyPath(path)} is ignored, because the extra "${key}" has the same name; rename one of them`,
    );
}

/** A warning for the groups that a lockfile with `locked` lacks. An extra counts only if a group may have been renamed. */
export function groupsLeftOut(
  project: Project,
  locked: readonly string[],
  place: string,
): string | undefined {
  const declared = declaredGroups(project);
  const hasLostGroup = locked.some((name) => !declared.has(name) && !isMemberGroup(name));
  const missing = [...declared.values()]
    .filter(
      ({ name, kind }) => !locked.includes(name) && (kind === "dev" || (kind === "extra" && hasLostGroup)),
    )
    .map(({ name }) => name);
  if (missing.length === 0) return undefined;
  const wanted = [...locked.filter((name) => declared.get(name)?.kind === "extra"), ...missing];
  const others = locked.filter((name) => declared.get(name)?.kind === "dev");
  const [noun, pronoun] = missing.length > 1 ? ["groups", "them"] : ["group", "it"];
  return `${place} leaves out the ${noun} ${listOf(missing)}; \`tpdm lock --update-reuse -G ${[...others, ...wanted].join(",")}\` takes ${pronoun} in`;
}
