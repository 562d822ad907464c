/** Turns `-G`, `--without`, `-d`, `--prod`, `--no-default` and `--package` into a list of groups. */
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { defaultInstallGroups } from "./default-groups.js";
import { DEFAULT_GROUP, sortGroups, unknownGroup } from "./groups.js";
import { groupScope, isMemberGroup, type WorkspaceGroup } from "./member-groups.js";
import type { Workspace } from "./workspace.js";

export interface GroupSelection {
  /** Names, or `:all` for every extra. A name also means the groups that members have under it. */
  readonly groups?: readonly string[] | undefined;
  readonly without?: readonly string[] | undefined;
  /** True for `-d`, false for `--prod`. */
  readonly dev?: boolean | undefined;
  readonly noDefault?: boolean | undefined;
  /** Projects of the workspace to take, in place of all of them. */
  readonly packages?: readonly string[] | undefined;
}

export function isUnset(selection: GroupSelection): boolean {
  return !choosesGroups(selection) && !selection.packages?.length;
}

function choosesGroups({ groups, without, dev, noDefault }: GroupSelection): boolean {
  return Boolean(groups?.length || without?.length || dev !== undefined || noDefault);
}

/**
 * With nothing selected, the groups are those of the lockfile, or without one `default` and the development groups.
 * A project's `default-groups` take the place of both. The extras of members are taken only when they are asked for.
 */
export function selectGroups(
  workspace: Workspace,
  selection: GroupSelection,
  locked: readonly string[] | undefined,
  reporter: Reporter,
): string[] {
  const { all, main, optional, match } = groupScope(workspace, selection.packages);
  const defaults = defaultInstallGroups(workspace, reporter);
  const isLocked = ({ name }: WorkspaceGroup): boolean => locked?.includes(name) ?? true;
  const namesOf = (groups: readonly WorkspaceGroup[]): string[] =>
    groups.flatMap(({ name }) => (name === DEFAULT_GROUP ? main : name));
  const isDev = ({ kind }: WorkspaceGroup): boolean => kind === "dev";
  const isUsual = (group: WorkspaceGroup, otherwise: boolean): boolean =>
    defaults(group.owner)?.includes(group.ownName) ?? otherwise;
  if (!choosesGroups(selection) && locked?.length) {
    const usual = optional.filter(
      (group) => isLocked(group) && isUsual(group, isDev(group) || !isMemberGroup(group.name)),
    );
    return sortGroups([
      ...(locked.includes(DEFAULT_GROUP) || selection.packages?.length ? main : []),
      ...namesOf(usual),
    ]);
  }

  const expand = (name: string): WorkspaceGroup[] => {
    const found = name === ":all" ? [] : match(name);
    if (found.length === 0 && name !== ":all") {
      const { message, hint } = unknownGroup(name, all);
      reporter({ kind: "warning", message: `${message}, so it is ignored; ${hint}` });
    }
    return found;
  };
  const asked = (selection.groups ?? []).flatMap((name) => {
    const found = expand(name);
    // A name is met by any group that the lockfile has under it, and `--prod` leaves members' development groups out.
    const usable = found.filter(
      (group) =>
        !isMemberGroup(group.name) || (isLocked(group) && !(isDev(group) && selection.dev === false)),
    );
    return usable.length > 0 ? usable : found;
  });
  const excluded = namesOf((selection.without ?? []).flatMap(expand));

  const askedDev = asked.find(isDev);
  if (askedDev && selection.dev === false) {
    throw new TpdmError("usage", `--prod cannot be used with the development group "${askedDev.name}"`, {
      hint: "leave out --prod",
    });
  }
  // Leaving some out means taking all the rest, of those that there are to take.
  const takesRest = !selection.groups?.length && selection.without?.length;
  const isImplied = (group: WorkspaceGroup): boolean => {
    if (isMemberGroup(group.name) && !isLocked(group)) return false;
    if (!isDev(group) && selection.groups?.includes(":all")) return true;
    const otherwise = isDev(group) && !askedDev && selection.dev !== false;
    if (selection.dev !== undefined) return otherwise;
    const isRest = !isDev(group) && takesRest && isLocked(group) && !isMemberGroup(group.name);
    if (selection.noDefault) return otherwise || Boolean(isRest && !defaults(group.owner));
    return isUsual(group, otherwise || Boolean(isRest));
  };
  const chosen = [
    ...namesOf([...asked, ...optional.filter(isImplied)]),
    ...(selection.noDefault ? [] : main),
  ];
  return sortGroups(chosen.filter((name) => !excluded.includes(name)));
}
