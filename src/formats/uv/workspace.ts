/** Finds the projects of a uv workspace. */
import { dirname, join, posix } from "node:path";
import picomatch from "picomatch";
import { findProjectRoot, loadProject, type Project } from "../../project/project.js";
import { type Member, memberPaths } from "../../project/workspace.js";
import { TpdmError } from "../../support/errors.js";
import { uvTable } from "./settings.js";

export interface UvMembers {
  readonly members: readonly Member[];
  /** The patterns for `[tool.pdm.workspace]`. It has no `exclude`, so a pattern that one narrows is spelt out. */
  readonly patterns: readonly string[];
}

/** Messages name the members' files as seen from `cwd`. */
export async function uvMembers(root: Project, cwd: string): Promise<UvMembers> {
  const table = uvTable(root).at("workspace");
  const tidy = (pattern: string): string => posix.normalize(pattern).replace(/(?<=.)\/$/, "");
  const excluded = table.at("exclude").strings().map(tidy);
  const paths = new Set<string>();
  const patterns: string[] = [];
  for (const pattern of table.at("members").strings().map(tidy)) {
    const matched = await memberPaths(root.root, [pattern]);
    const kept = matched.filter((path) => excluded.length === 0 || !picomatch.isMatch(path, excluded));
    for (const path of kept) paths.add(path);
    if (pattern !== ".") patterns.push(...(kept.length === matched.length ? [pattern] : kept));
  }
  const members = [...paths]
    .sort()
    .map((path) => ({ path, project: loadProject(join(root.root, path), cwd) }));
  return { members, patterns };
}

/** The root of the uv workspace that has this project as a member. */
export async function enclosingUvRoot(project: Project, cwd: string): Promise<Project | undefined> {
  const above = dirname(project.root) === project.root ? undefined : findProjectRoot(dirname(project.root));
  if (!above) return undefined;
  try {
    const root = loadProject(above, cwd);
    const { members } = await uvMembers(root, cwd);
    return members.some((member) => member.project.path === project.path) ? root : undefined;
  } catch (error) {
    // A broken project further up is no concern of this one.
    if (error instanceof TpdmError) return undefined;
    throw error;
  }
}
