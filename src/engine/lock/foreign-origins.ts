/**
 * Keeps a lock from taking a package from the default index when the tables of uv or Poetry tie its name to
 * another origin. The package of that name on the index may be a stranger's.
 */
import { join, relative, resolve } from "node:path";
import picomatch from "picomatch";
import { generalTies, namedTies, type Tie, unreadFields } from "../../formats/foreign-tables.js";
import { enclosingUvRoot } from "../../formats/uv/workspace.js";
import type { LockedPackage } from "../../lockfile/lock.js";
import { declaredGroups, groupRequirements } from "../../project/groups.js";
import { loadProject, PROJECT_FILE, type Project, projectName } from "../../project/project.js";
import { excludedNames, projectOverrides, resolutionSettings } from "../../project/resolution.js";
import { DEFAULT_SOURCE, projectSources } from "../../project/sources.js";
import { leadingName, normalizeName, type PackageName } from "../../standards/name.js";
import type { RequirementLine } from "../../standards/requirement.js";
import { TpdmError } from "../../support/errors.js";
import { isFile, readIfExists } from "../../support/files.js";
import { formatKeyPath } from "../../support/toml.js";
import type { TomlReader } from "../../support/toml-reader.js";
import type { Context } from "../context.js";
import { lockPath } from "../read-lockfile.js";

/** Runs before resolving, so that the index is not even asked for a private name that the project lists. */
export async function checkRequiredOrigins(
  context: Context,
  lines: readonly RequirementLine[],
): Promise<void> {
  const { root, members } = context.workspace;
  const outer = await enclosingUvRoot(root, context.cwd);
  const projects = [root, ...members.map(({ project }) => project)];
  const linked = new Set(
    [...lines, ...projectOverrides(root)].filter(({ link }) => link).map(({ name }) => name),
  );
  const names = [
    ...lines.flatMap(({ name }) => name ?? []),
    ...members.flatMap(({ project }) =>
      project.document.at("project", "dependencies").strings().map(leadingName),
    ),
  ];
  const ties = [
    ...(await tiesOf(context, [...projects, ...(outer ? [outer] : [])])),
    ...(await tolerantly(context, () => generalTies(outer ?? root))),
  ];
  report(
    context,
    ties,
    new Set(names.filter((name) => !linked.has(name) && !excludedNames(root).has(name))),
    outer,
  );

  for (const field of await tolerantly(context, () =>
    projects.flatMap((project) => unreadFields(project, root)),
  )) {
    const message = `${placeOf(field)} is not read by tpdm; ${importHint(context, outer)}`;
    context.reporter({ kind: "warning", message });
  }
}

/** Runs after resolving, for the names that other packages require and for the tables of local packages. */
export async function checkLockedOrigins(context: Context, entries: readonly LockedPackage[]): Promise<void> {
  const { root } = context.workspace;
  const outer = await enclosingUvRoot(root, context.cwd);
  const folders = entries.flatMap(({ link }) =>
    link?.kind === "path" ? resolve(root.root, link.path, link.subdirectory ?? "") : [],
  );
  const local = [...new Set(folders)]
    .filter((folder) => isFile(join(folder, PROJECT_FILE)))
    .map((folder) => loadProject(folder, context.cwd));
  const ownTies = await tiesOf(context, [root, ...(outer ? [outer] : [])]);
  // A local package's tables also cover its development groups, which this lock does not hold.
  const required = new Set(
    entries.flatMap(({ link, dependencies = [] }) => (link ? dependencies.map(leadingName) : [])),
  );
  const localTies = (await tiesOf(context, local)).filter(({ name }) => name && required.has(name));
  const linked = new Set(entries.filter(({ link }) => link).map(({ name }) => name));
  const names = entries.map(({ name }) => name).filter((name) => !linked.has(name));
  report(context, [...ownTies, ...localTies], new Set(names), outer);
}

async function tiesOf(context: Context, projects: readonly Project[]): Promise<Tie[]> {
  const { root } = context.workspace;
  const ties = await Promise.all(
    projects.map((project) => tolerantly(context, () => namedTies(project, root.root, context.cwd))),
  );
  return ties.flat().filter(({ name }) => name !== projectName(root));
}

/** An error in another tool's table must not stop a project that has been locking without that table. */
async function tolerantly<T>(context: Context, read: () => T[] | Promise<T[]>): Promise<T[]> {
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof TpdmError) || !hasOwnLockfile(context)) throw error;
    context.reporter({ kind: "warning", message: error.message });
    return [];
  }
}

function hasOwnLockfile(context: Context): boolean {
  return (
    isFile(join(context.workspace.root.root, "pdm.lock")) ||
    /^\[(tool\.pdm|metadata)\]/m.test(readIfExists(lockPath(context), "utf8") ?? "")
  );
}

/** A project that already has a lockfile of its own has been using the index, and only gets a warning. */
function report(
  context: Context,
  ties: readonly Tie[],
  fromIndex: ReadonlySet<PackageName>,
  outer: Project | undefined,
): void {
  const broken = ties.filter(
    (tie) => (tie.name ? fromIndex.has(tie.name) : fromIndex.size > 0) && !isHonoured(context, tie),
  );
  const [first, ...others] = new Set(
    broken.map(({ name, index, field }) =>
      name
        ? `${placeOf(field)} ties ${name} to ${index ? `the index ${index.name}` : "an origin of its own"}`
        : `${placeOf(field)} names an index to search before the default one`,
    ),
  );
  if (first === undefined) return;
  const hint = importHint(context, outer);
  if (!hasOwnLockfile(context)) {
    throw new TpdmError("foreign-source", `${first}, and tpdm would use the default index instead`, {
      detail: others.join("\n") || undefined,
      hint,
    });
  }
  for (const problem of [first, ...others])
    context.reporter({ kind: "warning", message: `${problem}, but tpdm uses the default index; ${hint}` });
}

function isHonoured({ workspace: { root }, config }: Context, { name, index, isConditional }: Tie): boolean {
  if (!index) {
    const everyLine = isConditional ? groupRequirements(root, [...declaredGroups(root).keys()]) : [];
    return everyLine.some(({ requirement }) => requirement.name === name && requirement.link);
  }
  const sources = projectSources(root, config);
  const isThatIndex = (url: string): boolean =>
    index.url !== undefined && addressOf(url) === addressOf(index.url);
  if (isThatIndex(DEFAULT_INDEX_URL)) return true;
  if (!name) return sources.some((source) => isThatIndex(source.url) || source.name === index.name);
  return (
    resolutionSettings(root)
      .at("sources")
      .entries()
      .some(([key]) => normalizeName(key) === name) ||
    sources.some(
      (source) =>
        (source.name === DEFAULT_SOURCE && isThatIndex(source.url)) ||
        source.include.some((pattern) => pattern && picomatch.isMatch(name, normalizeName(pattern))),
    )
  );
}

function addressOf(url: string): string {
  return url.replace(/(?<=:\/\/)[^/]*@/, "").replace(/\/+$/, "");
}

function placeOf({ source, path }: TomlReader): string {
  return `${source.place}: ${formatKeyPath(path)}`;
}

function importHint({ workspace, cwd }: Context, outer: Project | undefined): string {
  const folder = relative(cwd, (outer ?? workspace.root).root);
  return `run \`tpdm import pyproject.toml\`${folder ? ` in ${folder}` : ""} to convert it`;
}
