/** Loads a workspace: member projects that share the lockfile and the environment of a root project. */
import { dirname, join, posix } from "node:path";
import { type Requirement, requirementOn } from "../standards/requirement.js";
import { TpdmError } from "../support/errors.js";
import { isFile, isFolder, listFolder } from "../support/files.js";
import {
  findProjectRoot,
  isDistribution,
  loadProject,
  PROJECT_FILE,
  type Project,
  pdmSettings,
  projectName,
} from "./project.js";

export interface Member {
  /** From the workspace's root, with forward slashes. */
  readonly path: string;
  readonly project: Project;
}

export interface Workspace {
  /** The project itself, unless it is a member of another. */
  readonly root: Project;
  /** Sorted by path. */
  readonly members: readonly Member[];
}

/** The workspace that a project belongs to. A project on its own is a workspace with no members. */
export async function loadWorkspace(project: Project): Promise<Workspace> {
  for (let folder = project.root; dirname(folder) !== folder; ) {
    const above = findProjectRoot(dirname(folder));
    if (!above) break;
    const parent = await readUnrelated(above, project);
    if (parent?.members.some((member) => member.project === project)) return parent;
    folder = above;
  }
  return readWorkspace(project, project);
}

/** A broken project further up is no concern of this one. */
async function readUnrelated(root: string, current: Project): Promise<Workspace | undefined> {
  let parent: Project;
  try {
    parent = loadProject(root, current.root);
  } catch (error) {
    if (error instanceof TpdmError) return undefined;
    throw error;
  }
  return readWorkspace(parent, current);
}

/** The directories with a project that some patterns match, as sorted paths from `root`. */
export async function memberPaths(root: string, patterns: readonly string[]): Promise<string[]> {
  const paths = new Set<string>();
  for (const pattern of patterns) {
    for (const path of await expand(root, ".", posix.normalize(pattern).split("/"))) paths.add(path);
  }
  return [...paths].filter((path) => path !== "." && isFile(join(root, path, PROJECT_FILE))).sort();
}

async function readWorkspace(root: Project, current: Project): Promise<Workspace> {
  const paths = await memberPaths(root.root, pdmSettings(root).at("workspace", "members").strings());
  const members = paths.map((path) => {
    const folder = join(root.root, path);
    return { path, project: folder === current.root ? current : loadProject(folder, current.root) };
  });
  return { root, members };
}

async function expand(root: string, done: string, [part, ...rest]: readonly string[]): Promise<string[]> {
  if (!part) return [done];
  if (!/[*?[]/.test(part)) return expand(root, posix.join(done, part), rest);
  const matches = (await import("picomatch")).default(part);
  const folders = listFolder(join(root, done)).filter(
    (name) => matches(name) && isFolder(join(root, done, name)),
  );
  const below = folders.map((name) =>
    expand(root, posix.join(done, name), part === "**" ? [part, ...rest] : rest),
  );
  return (await Promise.all(part === "**" ? [expand(root, done, rest), ...below] : below)).flat();
}

/** The root's `default` group implicitly requires each member that is a package, as editable. */
export function memberRequirements({ members }: Workspace): Requirement[] {
  return members.flatMap(({ path, project }) => {
    const name = projectName(project);
    if (!name || !isDistribution(project)) return [];
    return [
      {
        ...requirementOn(name),
        link: { kind: "path", path: path === "." ? path : `./${path}` },
        editable: true,
      },
    ];
  });
}
