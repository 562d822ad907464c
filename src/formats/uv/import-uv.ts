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
import type { PackageName } from "../../standards/name.js";
import { formatSpecifier, intersectSpecifiers, parseRequiresPython } from "../../standards/specifier.js";
import { isFile, readIfExists } from "../../support/files.js";
import { formatKeyPath, isTable } from "../../support/toml.js";
import { unlessEmpty } from "../imported.js";
import { mergeSource } from "../merge-imported.js";
import { mergeTable, replaceValue } from "../toml-merge.js";
import { convertConflicts, convertDefaultGroups, convertGroups } from "./convert-groups.js";
import { convertIndexes } from "./convert-indexes.js";
import { convertBuildSettings, convertResolution, type Warn, warnOfUnconverted } from "./convert-settings.js";
import { convertLinks, workspaceTies } from "./convert-sources.js";
import { withDynamicExtras } from "./dynamic-extras.js";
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
  "default-groups",
  "dependency-groups",
  "conflicts",
  "build-backend",
];

/** Messages name files as seen from `cwd`. */
export async function importUv(original: Project, cwd: string): Promise<UvImport> {
  const warnings = new Set<string>();
  const warn: Warn = ({ source, path }, problem) =>
    warnings.add(`${source.place}: ${formatKeyPath(path)} ${problem}`);
  const found = await uvMembers(original, cwd);
  const convert = (project: Project): Project =>
    withDynamicExtras(convertGroups(project, warn), original.root, warn);
  const root = convert(original);
  const workspace = {
    root,
    members: found.members.map(({ path, project }) => ({ path, project: convert(project) })),
  };
  const members = workspace.members.map(({ project }) => project);
  const projects = [root, ...members];
  const settings = uvSettings(root);
  warnOfUnconverted(settings, warn);
  for (const [key, field] of members.flatMap((member) => uvTable(member).entries()))
    if (!MEMBER_KEYS.includes(key)) warn(field, "is not converted, since only the root's settings count");

  const owners = withPathDependencies(projects, root.root, cwd);
  const required = reachedNames(projects, owners);
  const ties = workspaceTies(workspace, owners, warn);
  const links = convertLinks(root, ties, required, warn);
  // An index of a member or a local package serves only the packages that are tied to it.
  const indexes = owners.flatMap((project) =>
    uvIndexes(project, root.root).map((index) =>
      project === root ? index : { ...index, isExplicit: true, isDefault: false },
    ),
  );
  const { sources, resolution: sourceRules } = convertIndexes(indexes, ties, settings, warn);
  const rules = convertResolution(settings, warn);
  // No index may supply the name of a member that is required but is no package.
  const unpackaged = members
    .filter((member) => uvTable(member).at("package").value === false)
    .flatMap((member) => projectName(member) ?? [])
    .filter((name) => required.has(name));
  const isDynamic = root.document
    .at("project", "dynamic")
    .strings()
    .some((field) => field.endsWith("dependencies"));
  // Even an empty list shows a later lock that uv's conflicts have been looked at.
  const hasConflicts = projects.some((project) => uvTable(project).at("conflicts").items().length > 0);
  const resolution = {
    ...rules,
    excludes: unlessEmpty([...(Array.isArray(rules.excludes) ? rules.excludes : []), ...unpackaged]),
    ...sourceRules,
    overrides: { ...(isTable(rules.overrides) && rules.overrides), ...links.overrides },
    conflicts: hasConflicts ? convertConflicts(workspace, warn) : undefined,
    "requires-python": sharedPythons(root, members),
    "lock-self": (distributionOf(root, false) !== false && isDynamic) || undefined,
  };
  checkWorkspaceTies(ties, owners);

  const pdm = {
    distribution: distributionOf(root, false),
    workspace: { members: uvTable(root).at("workspace").exists ? found.patterns : undefined },
    resolution,
  };
  let text = mergeTable(root.file.text, ["tool", "pdm"], pdm, "replace");
  for (const source of sources) text = mergeSource(text, source);
  text = links.addLines(root, text);
  const defaults = convertDefaultGroups(workspace);
  const optional = declaredGroups(withText(root, text)).size - 1;
  if (members.length > 0 || defaults.length < optional)
    text = replaceValue(text, ["tool", "tpdm", "default-groups"], defaults);
  text = mergeTable(text, ["tool", "tpdm", "build"], convertBuildSettings(settings), "replace");

  const edited = members.map((member) => {
    const distribution = distributionOf(member, required.has(projectName(member)));
    const own = links.addLines(
      member,
      mergeTable(member.file.text, ["tool", "pdm"], { distribution }, "replace"),
    );
    if (!uvTable(member).at("default-groups").exists) return withText(member, own);
    const groups = convertDefaultGroups({ root: member, members: [] });
    return withText(member, replaceValue(own, ["tool", "tpdm", "default-groups"], groups));
  });
  return { projects: [withText(root, text), ...edited], warnings: [...warnings] };
}

function requiredNames(project: Project): (PackageName | undefined)[] {
  return groupRequirements(project, [...declaredGroups(project).keys()]).map(
    ({ requirement }) => requirement.name,
  );
}

/** What the workspace requires, also by way of local packages, whose development groups do not count. */
function reachedNames(
  projects: readonly Project[],
  owners: readonly Project[],
): Set<PackageName | undefined> {
  const names = new Set(projects.flatMap(requiredNames));
  for (const name of names) {
    for (const local of owners.filter((each) => projectName(each) === name)) {
      const published = [...declaredGroups(local).values()].flatMap((group) =>
        group.kind === "dev" ? [] : group.name,
      );
      for (const { requirement } of groupRequirements(local, published)) names.add(requirement.name);
    }
  }
  return names;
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
