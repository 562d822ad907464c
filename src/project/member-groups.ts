/**
 * Names the groups of a workspace. The root's groups keep their names, and a member's is `member:group`.
 * `member:default` is never locked: it stands for that one member and its main dependencies in a selection.
 */
import { normalizeName } from "../standards/name.js";
import { TpdmError } from "../support/errors.js";
import { didYouMean, listOf } from "../support/words.js";
import { DEFAULT_GROUP, declaredGroups, devTables, type Group } from "./groups.js";
import { type Project, projectName } from "./project.js";
import type { Member, Workspace } from "./workspace.js";

export interface WorkspaceGroup extends Pick<Group, "name" | "kind"> {
  /** The member that declares it, or the root at the path `.`. */
  readonly owner: Member;
  /** Its name in the owner's `pyproject.toml`. */
  readonly ownName: string;
}

export function isMemberGroup(name: string): boolean {
  return name.includes(":") && name !== ":all";
}

/** Whether the group stands for one project of the workspace, as `--package` selects it. */
export function isPackageGroup(name: string): boolean {
  return name.endsWith(`:${DEFAULT_GROUP}`);
}

export function qualifiedGroup({ project, path }: Member, group: string): string {
  return `${projectName(project) ?? normalizeName(path)}:${group}`;
}

/** The members, and last the root, which `--package` may name too. */
export function membersAndRoot({ root, members }: Workspace): Member[] {
  return [...members, { path: ".", project: root }];
}

/** The name that a lockfile has for a group of the root or of a member. */
export function lockedGroupName({ members }: Workspace, project: Project, group: string): string {
  const member = members.find((each) => each.project.root === project.root);
  return member && group !== DEFAULT_GROUP ? qualifiedGroup(member, group) : group;
}

/** Every group that a lockfile of the workspace can hold, the root's first. */
export function workspaceGroups({ root, members }: Workspace): Map<string, WorkspaceGroup> {
  const groups = new Map<string, WorkspaceGroup>();
  for (const { name, kind } of declaredGroups(root).values())
    groups.set(name, { name, kind, owner: { path: ".", project: root }, ownName: name });
  for (const owner of members.filter(({ project }) => !usesReservedName(project))) {
    for (const { name: ownName, kind } of declaredGroups(owner.project).values()) {
      const name = qualifiedGroup(owner, ownName);
      if (kind !== "default") groups.set(name, { name, kind, owner, ownName });
    }
  }
  return groups;
}

export function memberGroups(workspace: Workspace): WorkspaceGroup[] {
  if (workspace.members.length === 0) return [];
  return [...workspaceGroups(workspace).values()].filter(({ name }) => isMemberGroup(name));
}

/** A package may publish an extra called `default`. It can still be a member, but its groups cannot be told apart. */
export function usesReservedName(project: Project): boolean {
  return [project.document.at("project", "optional-dependencies"), ...devTables(project)].some((table) =>
    Object.keys(table.table()).some((key) => normalizeName(key) === DEFAULT_GROUP),
  );
}

/** The projects of the workspace that have these names, each once. */
export function namedMembers(all: readonly Member[], names: readonly string[]): Member[] {
  const found = names.map((name) => {
    const member = all.find(({ project }) => projectName(project) === normalizeName(name));
    if (member) return member;
    const known = all.flatMap(({ project }) => projectName(project) ?? []);
    throw new TpdmError("unknown-member", `the workspace has no member "${name}"`, {
      hint: didYouMean(name, known) ?? (known.length > 0 ? `it has ${listOf(known)}` : undefined),
    });
  });
  return [...new Set(found)];
}

/** The projects that a selection of groups is narrowed to. */
export function selectedPackages(workspace: Workspace, groups: readonly string[]): Member[] {
  if (!groups.some(isPackageGroup)) return [];
  return membersAndRoot(workspace).filter((member) => groups.includes(qualifiedGroup(member, DEFAULT_GROUP)));
}

/** Whether the selection takes the root project itself. */
export function selectsRoot(workspace: Workspace, groups: readonly string[]): boolean {
  return (
    groups.includes(DEFAULT_GROUP) || selectedPackages(workspace, groups).some(({ path }) => path === ".")
  );
}

/** Whether `chosen` is all of the locked groups, apart from the extras of members, which must be asked for. */
export function isWholeSelection(
  workspace: Workspace,
  locked: readonly string[],
  chosen: readonly string[],
): boolean {
  const extras = memberGroups(workspace).flatMap(({ name, kind }) => (kind === "extra" ? name : []));
  return locked.every((name) => chosen.includes(name) !== extras.includes(name));
}

/** The groups among which a command chooses: those of the whole workspace, or of the projects that `--package` names. */
export interface GroupScope {
  readonly all: ReadonlyMap<string, WorkspaceGroup>;
  /** What stands for the main dependencies. */
  readonly main: readonly string[];
  /** The extras and development groups of the projects in scope. */
  readonly optional: readonly WorkspaceGroup[];
  /** The groups that a typed name means. */
  match(name: string): WorkspaceGroup[];
}

export function groupScope(workspace: Workspace, packages: readonly string[] = []): GroupScope {
  const all = workspaceGroups(workspace);
  const chosen = namedMembers(membersAndRoot(workspace), packages);
  // A project on its own is its only package, so naming it narrows nothing.
  const isNarrow = chosen.length > 0 && workspace.members.length > 0;
  const optional = [...all.values()].filter(
    ({ kind, owner }) => kind !== "default" && (!isNarrow || chosen.some(({ path }) => path === owner.path)),
  );
  return {
    all,
    main: isNarrow ? chosen.map((member) => qualifiedGroup(member, DEFAULT_GROUP)) : [DEFAULT_GROUP],
    optional,
    match(typed) {
      const name = normalizeName(typed);
      const own = optional.filter(({ ownName }) => ownName === name);
      if (own.length > 0) return own;
      return [...all.values()].filter(
        (group) => group.name === name || qualifiedGroup(group.owner, group.ownName) === name,
      );
    },
  };
}
