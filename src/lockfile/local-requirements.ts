/** Compares what local packages require now with what the lockfile recorded for them. */

import { resolve } from "node:path";
import type { Project } from "../project/project.js";
import { loadProject } from "../project/project.js";
import { excludedNames } from "../project/resolution.js";
import type { Workspace } from "../project/workspace.js";
import { toMarker } from "../standards/marker/convert.js";
import { ALWAYS, and, anyOf, NEVER } from "../standards/marker/diagram.js";
import { reduceMarker } from "../standards/marker/expression.js";
import type { PackageName } from "../standards/name.js";
import { normalizeName } from "../standards/name.js";
import { parseRequirementLine } from "../standards/requirement.js";
import type { Lock, LockedPackage } from "./lock.js";
import { resolutionRecord } from "./sides.js";
import { targetMarker } from "./target.js";

/** Gives a package's requirement lines with some extras. Lines whose markers test for other extras may be among them. */
type LinesFor = (extras: readonly string[]) => readonly string[];

/** The entries of local directories, apart from those for extras and those whose metadata the project declares. */
export function localEntries(lock: Lock): LockedPackage[] {
  const declared = resolutionRecord(lock).at("metadata").strings();
  return lock.packages.filter(
    ({ name, link, extras, dependencies, files }) =>
      link?.kind === "path" &&
      extras.length === 0 &&
      dependencies &&
      files.length === 0 &&
      !declared.includes(name),
  );
}

/** The first local package whose `[project]` table lists other requirements than the lockfile does. */
export function findChangedLocalPackage({ root, members }: Workspace, lock: Lock): PackageName | undefined {
  return localEntries(lock).find((entry) => {
    const lines = staticRequirements(folderOf(entry, root.root), [
      root,
      ...members.map(({ project }) => project),
    ]);
    return lines && requirementsDiffer(lock, entry, lines, excludedNames(root));
  })?.name;
}

export function folderOf({ link }: LockedPackage, root: string): string {
  return resolve(root, link?.kind === "path" ? link.path : "", link?.subdirectory ?? "");
}

/** Undefined if only a backend can tell them, or if the content hash already covers the project. */
function staticRequirements(folder: string, hashed: readonly Project[]): LinesFor | undefined {
  if (hashed.some(({ root }) => root === folder)) return undefined;
  const project = loadProject(folder, process.cwd());
  if (hasDynamicRequirements(project)) return undefined;
  const table = project.document.at("project");
  return (extras) => [
    ...table.at("dependencies").strings(),
    ...table
      .at("optional-dependencies")
      .entries()
      .flatMap(([extra, lines]) => (extras.includes(normalizeName(extra)) ? lines.strings() : [])),
  ];
}

export function requirementsDiffer(
  lock: Lock,
  base: LockedPackage,
  linesFor: LinesFor,
  ignored: ReadonlySet<string>,
): boolean {
  const region = lock.targets.length > 0 ? anyOf(lock.targets.map(targetMarker)) : ALWAYS;
  // Tools differ in how they write links and a package's references to itself, so those are compared loosely.
  const keysOf = (lines: readonly string[], extra: readonly string[]): Set<string> =>
    new Set(
      lines.flatMap((text) => {
        const { name, extras, specifier, marker, link } = parseRequirementLine(text, true);
        const where = and(toMarker(marker && reduceMarker(marker, {}, { extra })), region);
        if (!name || name === base.name || ignored.has(name) || where === NEVER) return [];
        return [`${name} ${extras.map(normalizeName).sort()} ${link ? "link" : specifier.range} ${where.id}`];
      }),
    );
  const own = base.dependencies ?? [];
  const [declared, locked] = [keysOf(linesFor([]), []), keysOf(own, [])];
  if (declared.size !== locked.size || [...declared].some((key) => !locked.has(key))) return true;
  return lock.packages.some(({ name, extras, dependencies = [] }) => {
    if (name !== base.name || extras.length === 0) return false;
    const known = keysOf([...own, ...dependencies], []);
    const asked = extras.map(normalizeName);
    return [...keysOf(linesFor(asked), asked)].some((key) => !known.has(key));
  });
}

export function hasDynamicRequirements({ document }: Project): boolean {
  const table = document.at("project");
  const isDynamic = table
    .at("dynamic")
    .strings()
    .some((field) => field.endsWith("dependencies"));
  return !table.exists || isDynamic || document.at("tool", "poetry", "dependencies").exists;
}
