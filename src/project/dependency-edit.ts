/** Adds, changes and removes requirements in `pyproject.toml`. Each edit returns the project as it would be. */
import { toMarker } from "../standards/marker/convert.js";
import { normalizeName } from "../standards/name.js";
import { formatRequirement, type RequirementLine } from "../standards/requirement.js";
import { TpdmError } from "../support/errors.js";
import { type KeyPath, valueAt } from "../support/toml.js";
import { DEFAULT_GROUP, declaredGroups, readRequirement } from "./groups.js";
import { type Project, projectName, rootUrl, withText } from "./project.js";
import { isSamePlace } from "./same-place.js";
import { appendItem, removeValue, setValue } from "./toml-edit.js";

export interface ListedRequirement {
  readonly path: KeyPath;
  readonly requirement: RequirementLine;
}

/** The lines that a group lists itself, without those of groups that it includes. */
export function listedRequirements(project: Project, group: string): ListedRequirement[] {
  const items =
    declaredGroups(project)
      .get(normalizeName(group))
      ?.arrays.flatMap((array) => array.items()) ?? [];
  return items
    .filter(({ value }) => typeof value === "string")
    .map((item) => ({ path: item.path, requirement: readRequirement(item) }));
}

export function isSamePackage(a: RequirementLine, b: RequirementLine): boolean {
  return a.name && b.name ? a.name === b.name : isSamePlace(a.link, b.link);
}

/** A requirement takes the place of the group's line for the same package, unless their markers set them apart. */
export function addRequirements(
  project: Project,
  group: string,
  dev: boolean,
  requirements: readonly RequirementLine[],
): Project {
  let edited = project;
  const written: string[] = [];
  for (const requirement of requirements) {
    const array = arrayFor(edited, group, dev, requirement.editable);
    const line = formatRequirement(requirement, rootUrl(project));
    const rivals = listedRequirements(edited, group).filter(
      (listed) =>
        isSamePackage(listed.requirement, requirement) &&
        !written.includes(valueAt(edited.document.value, listed.path) as string),
    );
    const old =
      rivals.find((listed) => toMarker(listed.requirement.marker) === toMarker(requirement.marker)) ??
      rivals.find((listed) => !listed.requirement.marker || !requirement.marker);
    const staysInPlace = old && (!requirement.editable || old.path.slice(0, -1).join() === array.join());
    if (old && !staysInPlace) edited = removeListed(edited, [old]);
    if (!written.includes(line))
      edited = withText(
        edited,
        staysInPlace ? setValue(edited.file.text, old.path, line) : appendItem(edited.file.text, array, line),
      );
    written.push(line);
  }
  return edited;
}

export function replaceListed(project: Project, changes: readonly ListedRequirement[]): Project {
  const root = rootUrl(project);
  return withText(
    project,
    changes.reduce(
      (text, { path, requirement }) => setValue(text, path, formatRequirement(requirement, root)),
      project.file.text,
    ),
  );
}

/** A group that this empties goes too, unless something still refers to it; so does a table left without groups. */
export function removeListed(project: Project, listed: readonly ListedRequirement[]): Project {
  let edited = withText(
    project,
    listed.toReversed().reduce((text, { path }) => removeValue(text, path), project.file.text),
  );
  const isEmpty = (path: KeyPath): boolean => {
    const value = valueAt(edited.document.value, path);
    return typeof value === "object" && Object.keys(value).length === 0;
  };
  for (const array of listed.map(({ path }) => path.slice(0, -1))) {
    if (array.length === 2 && array[0] === "project") continue;
    if (isReferredTo(edited, String(array.at(-1)))) continue;
    for (const path of [array, array.slice(0, -1)])
      if (isEmpty(path)) edited = withText(edited, removeValue(edited.file.text, path));
  }
  return edited;
}

function isReferredTo(project: Project, key: string): boolean {
  const [name, self] = [normalizeName(key), projectName(project)];
  return [...declaredGroups(project).values()]
    .flatMap(({ arrays }) => arrays.flatMap((array) => array.items()))
    .some((item) => {
      if (typeof item.value !== "string")
        return normalizeName(item.at("include-group").string() ?? "") === name;
      const requirement = readRequirement(item);
      return requirement.name === self && requirement.extras.map(normalizeName).includes(name);
    });
}

/** PEP 735 has no editable requirements, so those go into PDM's own table. */
function arrayFor(project: Project, group: string, dev: boolean, editable: boolean): KeyPath {
  const known = declaredGroups(project).get(normalizeName(group));
  const kind = known?.kind ?? (dev ? "dev" : "extra");
  if (editable && kind !== "dev") {
    const place = known?.name === DEFAULT_GROUP ? "the main dependencies" : `the extra "${group}"`;
    throw new TpdmError("usage", `an editable requirement cannot go into ${place}`, {
      hint: "add it to a development group with -d",
    });
  }
  const field = kind === "default" ? "dependencies" : "optional-dependencies";
  const dynamic = project.document.at("project", "dynamic");
  if (kind !== "dev" && dynamic.strings().includes(field)) {
    throw dynamic.error(`lists ${field}, so the build backend supplies them and none can be added`, {
      hint: `take "${field}" out of it, or add to a development group with -d`,
    });
  }
  const paths = known?.arrays.map(({ path }) => path) ?? [];
  if (editable) return paths.find((path) => path[0] === "tool") ?? ["tool", "pdm", "dev-dependencies", group];
  return (
    paths[0] ?? (kind === "dev" ? ["dependency-groups", group] : ["project", "optional-dependencies", group])
  );
}
