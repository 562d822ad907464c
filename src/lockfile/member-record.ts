/**
 * Records in a lockfile which groups of workspace members it holds.
 *
 * They are listed under `[tool.tpdm]` and not among the lockfile's own groups. When PDM adds or updates a package,
 * it drops the members' entries and that table, but it would keep their names in its own list.
 */
import { DEFAULT_GROUP, sortGroups } from "../project/groups.js";
import { isMemberGroup, memberGroups, workspaceGroups } from "../project/member-groups.js";
import type { Workspace } from "../project/workspace.js";
import type { TomlTable } from "../support/toml.js";
import type { TomlReader } from "../support/toml-reader.js";
import type { Lock } from "./lock.js";

const HELD = "member-groups";
const LEFT_OUT = "member-groups-left-out";

/** The lockfile's own groups, and those of members. */
export function withRecordedGroups(own: readonly string[], document: TomlReader): string[] {
  return [...own, ...document.at("tool", "tpdm", HELD).strings()];
}

/** The lock as it is written, with the groups of members moved to tpdm's table. */
export function withGroupsRecorded(lock: Lock): Lock {
  const held = lock.groups?.filter(isMemberGroup) ?? [];
  if (held.length === 0) return lock;
  const groups = lock.groups?.filter((name) => !isMemberGroup(name));
  return { ...lock, groups, tool: { ...lock.tool, [HELD]: sortGroups(held) } };
}

/** tpdm's table for a new lock, which also names the groups of members that were left out on purpose. */
export function withMemberRecord(
  tool: TomlTable | undefined,
  workspace: Workspace,
  groups: readonly string[],
): TomlTable | undefined {
  const names = sortGroups(memberGroups(workspace).map(({ name }) => name));
  if (names.length === 0) return tool;
  const leftOut = names.filter((name) => !groups.includes(name));
  return {
    ...tool,
    [HELD]: names.filter((name) => groups.includes(name)),
    ...(leftOut.length > 0 && { [LEFT_OUT]: leftOut }),
  };
}

/** False for a lockfile that PDM or an older tpdm wrote last. */
export function hasMemberRecord(lock: Lock): boolean {
  return lock.tool?.[HELD] !== undefined;
}

/** The groups of members that the next lock should hold: all of them, unless `previous` was made narrower. */
export function memberGroupsToKeep(workspace: Workspace, previous: Lock | undefined): string[] {
  const groups = memberGroups(workspace);
  const locked = previous?.groups;
  if (groups.length === 0 || !previous || !locked) return groups.map(({ name }) => name);
  const leftOut = previous.tool?.[LEFT_OUT];
  const ownDev = [...workspaceGroups(workspace).values()].filter(
    ({ name, kind }) => kind === "dev" && !isMemberGroup(name),
  );
  // A lockfile that has none of the development groups on offer was made for production, and gains none.
  const offered = [
    ...ownDev,
    ...groups.filter(({ name, kind }) => kind === "dev" && isListed(leftOut, name)),
  ];
  const isProduction =
    offered.length > 0 &&
    ![...ownDev, ...groups].some(({ name, kind }) => kind === "dev" && locked.includes(name));
  return groups
    .filter(
      ({ name, kind }) =>
        locked.includes(name) ||
        (locked.includes(DEFAULT_GROUP) && !isListed(leftOut, name) && !(isProduction && kind === "dev")),
    )
    .map(({ name }) => name);
}

function isListed(list: unknown, name: string): boolean {
  return Array.isArray(list) && list.includes(name);
}
