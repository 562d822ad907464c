/** Converts a uv project, with the members of its workspace, in place. `[tool.uv]` stays as it is. */
import { join, resolve } from "node:path";
import { declaredGroups, groupRequirements } from "../../project/groups.js";
import {
  loadProject,
  PROJECT_FILE,
  type Project,
  projectName,
  requiresPython,
  withText,
} from "../../project/project.js";
import { PROJECT_ROOT_URL } from "../../standards/link.js";
import { normalizeName, type PackageName } from "../../standards/name.js";
import { type RequirementLine, requirementOn } from "../../standards/requirement.js";
import { formatSpecifier, intersectSpecifiers, parseRequiresPython } from "../../standards/specifier.js";
import { isFile, readIfExists } from "../../support/files.js";
import { formatKeyPath, isTable, type TomlTable } from "../../support/toml.js";
import { unlessEmpty } from "../imported.js";
import { LINKED_GROUP, overrideFor } from "../link-overrides.js";
import { mergeRequirements, mergeSource } from "../merge-imported.js";
import { mergeTable, replaceValue } from "../toml-merge.js";
import { convertConflicts, convertDefaultGroups, convertGroups, devGroupName } from "./convert-groups.js";
import { convertIndexes } from "./convert-indexes.js";
import { convertBuildSettings, convertResolution, type Warn, warnOfUnconverted } from "./convert-settings.js";
import { type UvSource, uvIndexes, uvSettings, uvSources, uvTable } from "./settings.js";
import { uvMembers } from "./workspace.js";

export interface UvImport {
  /** The root and then each member, as they are to be written. */
  readonly projects: readonly Project[];
  readonly warnings: readonly string[];
}

/** The keys that uv reads in a member. It takes all others from the root alone. */
const MEMBER_KEYS = [
  "sources",
  "index",
  "package",
  "dev-dependencies",
  "dependency-groups",
  "conflicts",
  "build-backend",
];

/** Messages name files as seen from `cwd`. */
export async function importUv(original: Project, cwd: string): Promise<UvImport> {
  const warnings = new Set<string>();
  const warn: Warn = ({ source, path }, problem) =>
    warnings.add(`${source.place}: ${formatKeyPath(path)} ${problem}`);
  const workspace = await uvMembers(original, cwd);
  const root = convertGroups(original, warn);
  const members = workspace.members.map(({ project }) => convertGroups(project, warn));
  const projects = [root, ...members];
  const settings = uvSettings(root);
  warnOfUnconverted(settings, warn);
  for (const [key, field] of members.flatMap((member) => uvTable(member).entries()))
    if (!MEMBER_KEYS.includes(key)) warn(field, "is not converted, since only the root's settings count");

  const owners = withPathDependencies(projects, root.root, cwd);
  const required = new Set(owners.flatMap((project) => requiredNames(project)));
  const ties = rootTies(owners, root, warn);
  const links = convertLinks(ties, required, warn);
  // An index of a member or a local package serves only the packages that are tied to it.
  const indexes = owners.flatMap((project) =>
    uvIndexes(project, root.root).map((index) =>
      project === root ? index : { ...index, isExplicit: true, isDefault: false },
    ),
  );
  const { sources, resolution: sourceRules } = convertIndexes(indexes, ties, settings);
  const rules = convertResolution(settings, warn);
  // No index may supply the name of a member that is required but is no package.
  const unpackaged = members
    .filter((member) => uvTable(member).at("package").value === false)
    .flatMap((member) => projectName(member) ?? [])
    .filter((name) => required.has(name));
  const resolution = {
    ...rules,
    excludes: unlessEmpty([...(Array.isArray(rules.excludes) ? rules.excludes : []), ...unpackaged]),
    ...sourceRules,
    overrides: { ...(isTable(rules.overrides) && rules.overrides), ...links.overrides },
    conflicts: unlessEmpty(projects.flatMap((project) => convertConflicts(project, root, warn))),
    "requires-python": sharedPythons(root, members),
  };
  checkWorkspaceTies(ties, owners);

  const pdm = {
    distribution: distributionOf(root, false),
    workspace: { members: uvTable(root).at("workspace").exists ? workspace.patterns : undefined },
    resolution,
  };
  let text = mergeTable(root.file.text, ["tool", "pdm"], pdm, "replace");
  for (const source of sources) text = mergeSource(text, source);
  for (const [group, lines] of links.lines) {
    const isExtra = declaredGroups(root).get(group)?.kind === "extra";
    const path = isExtra ? declaredGroups(root).get(group)?.arrays[0]?.path : undefined;
    text = mergeRequirements(
      text,
      path ?? ["tool", "pdm", "dev-dependencies", group],
      lines,
      PROJECT_ROOT_URL,
    );
  }
  const defaults = convertDefaultGroups(root, links.lines.has(LINKED_GROUP) || members.length > 0);
  if (defaults) text = replaceValue(text, ["tool", "tpdm", "default-groups"], defaults);
  text = mergeTable(text, ["tool", "tpdm", "build"], convertBuildSettings(settings), "replace");

  const edited = members.map((member) => {
    const distribution = distributionOf(member, required.has(projectName(member)));
    return withText(member, mergeTable(member.file.text, ["tool", "pdm"], { distribution }, "replace"));
  });
  return { projects: [withText(root, text), ...edited], warnings: [...warnings] };
}

function requiredNames(project: Project): (PackageName | undefined)[] {
  return groupRequirements(project, [...declaredGroups(project).keys()]).map(
    ({ requirement }) => requirement.name,
  );
}

/** uv also follows the sources of the local packages that a project requires. */
function withPathDependencies(projects: readonly Project[], root: string, cwd: string): Project[] {
  const found = new Map(projects.map((project) => [project.root, project]));
  for (const project of found.values()) {
    for (const { origin } of uvSources(project, root)) {
      if (origin.kind !== "link" || origin.link.kind !== "path") continue;
      const folder = resolve(root, origin.link.path, origin.link.subdirectory ?? "");
      if (!found.has(folder) && isFile(join(folder, PROJECT_FILE)))
        found.set(folder, loadProject(folder, cwd));
    }
  }
  return [...found.values()];
}

/** The sources of all the projects as the root must state them, with the root's names for groups. */
function rootTies(owners: readonly Project[], root: Project, warn: Warn): UvSource[] {
  const unique = new Map<string, UvSource>();
  for (const tie of owners.flatMap((project) => uvSources(project, root.root))) {
    if (tie.name === projectName(root)) continue;
    if (tie.group && tie.project !== root && tie.origin.kind !== "workspace") {
      warn(tie.field, "is not converted, since a source can be limited only to a group of the root");
      continue;
    }
    const group =
      tie.group && (tie.field.at("extra").exists ? normalizeName(tie.group) : devGroupName(root, tie.group));
    const key = JSON.stringify([tie.name, group, tie.marker]);
    const known = unique.get(key);
    if (!known) unique.set(key, { ...tie, group });
    else if (placeOf(known) !== placeOf(tie))
      warn(tie.field, `is not converted, since ${known.field.source.place} gives ${tie.name} another source`);
  }
  return [...unique.values()];
}

function placeOf({ origin }: UvSource): string {
  return origin.kind === "link" ? overrideFor(origin.link) : JSON.stringify(origin);
}

/** A link that always holds becomes an override. A condition or `editable` needs a requirement line. */
function convertLinks(
  ties: readonly UvSource[],
  required: ReadonlySet<PackageName | undefined>,
  warn: Warn,
): { overrides: TomlTable; lines: Map<string, RequirementLine[]> } {
  const overrides: Record<string, string> = {};
  const lines = new Map<string, RequirementLine[]>();
  for (const { name, origin, marker, group, field } of ties) {
    if (origin.kind !== "link") continue;
    for (const key of ["lfs", "package"].filter((each) => field.at(each).value === (each === "lfs")))
      warn(field.at(key), "is not converted, since nothing corresponds to it");
    const isPlain = !marker && !group;
    if (isPlain) overrides[name] = overrideFor(origin.link);
    if (!required.has(name) || (isPlain && !origin.editable)) continue;
    const isExtra = field.at("extra").exists;
    if (isExtra && origin.editable)
      warn(field.at("editable"), "is not converted, since an extra cannot hold an editable requirement");
    const line = { ...requirementOn(name), link: origin.link, editable: origin.editable && !isExtra, marker };
    lines.set(group ?? LINKED_GROUP, [...(lines.get(group ?? LINKED_GROUP) ?? []), line]);
  }
  return { overrides, lines };
}

function checkWorkspaceTies(ties: readonly UvSource[], owners: readonly Project[]): void {
  const stray = ties.find(
    ({ name, origin, project }) =>
      origin.kind === "workspace" &&
      requiredNames(project).includes(name) &&
      !owners.some((each) => projectName(each) === name),
  );
  if (stray) throw stray.field.error(`asks for a member named ${stray.name}, and the workspace has none`);
}

/** uv installs a project that has a build system or that another one requires. Undefined means that it does. */
function distributionOf(project: Project, isRequired: boolean): false | undefined {
  const isPackage =
    uvTable(project).at("package").boolean() ?? (isRequired || project.document.at("build-system").exists);
  return isPackage ? undefined : false;
}

/** uv locks for the Pythons that all members support. Undefined if the root says as much already. */
function sharedPythons(root: Project, members: readonly Project[]): string | undefined {
  const shared = formatSpecifier(intersectSpecifiers([root, ...members].map(requiresPython)));
  const locked = /^requires-python = "(.*)"/m.exec(
    readIfExists(join(root.root, "uv.lock"), "utf8") ?? "",
  )?.[1];
  const range = shared || formatSpecifier(parseRequiresPython(locked ?? ""));
  return range === formatSpecifier(intersectSpecifiers([requiresPython(root)])) ? undefined : range;
}
