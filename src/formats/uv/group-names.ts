/** Translates uv's extras and groups, which belong to single projects, into the names that a workspace has for them. */
import { DEFAULT_GROUP, declaredGroups, groupRequirements } from "../../project/groups.js";
import { lockedGroupName, workspaceGroups } from "../../project/member-groups.js";
import { type Project, projectName } from "../../project/project.js";
import type { Workspace } from "../../project/workspace.js";
import { withRequiredMembers } from "../../project/workspace-requirements.js";
import { normalizeName } from "../../standards/name.js";
import type { TomlReader } from "../../support/toml-reader.js";

/** The name under which tpdm knows one of uv's development groups. */
export function devGroupName(project: Project, spelling: string): string {
  const name = normalizeName(spelling);
  return declaredGroups(project).get(name)?.kind === "extra" ? `${name}-group` : name;
}

/** The group that stands for an extra. A dynamic one is a development group, and gives way to uv's of its name. */
export function extraGroupName(project: Project, spelling: string): string {
  const name = normalizeName(spelling);
  const isTaken =
    name === DEFAULT_GROUP ||
    (declaredGroups(project).get(name)?.kind === "dev" &&
      project.document
        .at("dependency-groups")
        .entries()
        .some(([key]) => normalizeName(key) === name));
  return isTaken ? `${name}-extra` : name;
}

/** The project's group that a table of uv names with `extra` or `group`. */
export function namedGroup(project: Project, table: TomlReader): string | undefined {
  const [extra, group] = [table.at("extra").string(), table.at("group").string()];
  return extra === undefined ? group && devGroupName(project, group) : extraGroupName(project, extra);
}

/**
 * The workspace's name for a project's group, and for a member's extra also the groups that ask for that extra.
 * uv applies the extra's sources and conflicts to all of them.
 */
export function groupsThatTake(workspace: Workspace, project: Project, group: string): string[] {
  const name = lockedGroupName(workspace, project, group);
  if (project === workspace.root) return [name];
  const all = workspaceGroups(workspace);
  const takes = (owner: Project, ownName: string): boolean => {
    const lines = groupRequirements(owner, [ownName]);
    if (owner === project && lines.some(({ groups }) => groups.includes(group))) return true;
    return withRequiredMembers(workspace, lines).some(
      ({ requirement }) =>
        requirement.name === projectName(project) &&
        requirement.extras.some((extra) => normalizeName(extra) === group),
    );
  };
  if (
    [workspace.root, ...workspace.members.map((each) => each.project)].some((each) =>
      takes(each, DEFAULT_GROUP),
    )
  )
    return [DEFAULT_GROUP];
  const others = [...all.values()].filter(({ owner, ownName }) => takes(owner.project, ownName));
  return [...new Set([...(all.has(name) ? [name] : []), ...others.map((each) => each.name)])];
}
