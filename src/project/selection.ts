/** Turns `-G`, `--without`, `-d`, `--prod` and `--no-default` into a list of groups. */
import { normalizeName } from "../standards/name.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { defaultInstallGroups } from "./default-groups.js";
import { DEFAULT_GROUP, declaredGroups, sortGroups, unknownGroup } from "./groups.js";
import type { Project } from "./project.js";

export interface GroupSelection {
  /** Names, or `:all` for every extra. */
  readonly groups?: readonly string[] | undefined;
  readonly without?: readonly string[] | undefined;
  /** True for `-d`, false for `--prod`. */
  readonly dev?: boolean | undefined;
  readonly noDefault?: boolean | undefined;
}

export function isUnset({ groups, without, dev, noDefault }: GroupSelection): boolean {
  return !groups?.length && !without?.length && dev === undefined && !noDefault;
}

/**
 * With nothing selected, the groups are those of the lockfile, or without one `default` and the development groups.
 * A project's `default-groups` take the place of both.
 */
export function selectGroups(
  project: Project,
  selection: GroupSelection,
  locked: readonly string[] | undefined,
  reporter: Reporter,
): string[] {
  const declared = declaredGroups(project);
  const defaults = defaultInstallGroups(project, reporter);
  const isUsual = (name: string): boolean =>
    name === DEFAULT_GROUP || (defaults?.includes(name) ?? declared.has(name));
  if (isUnset(selection) && locked?.length) return sortGroups(locked.filter(isUsual));

  const ofKind = (kind: string): string[] =>
    [...declared.values()].filter((group) => group.kind === kind).map(({ name }) => name);
  const excluded = (selection.without ?? []).map(normalizeName);
  const asked: string[] = (selection.groups ?? []).map(normalizeName);
  // Leaving some out means taking all the rest, of those that there are to take.
  if (!defaults && asked.length === 0 && excluded.length > 0 && selection.dev === undefined) {
    asked.push(...ofKind("extra").filter((name) => locked?.includes(name) ?? true));
  }
  for (const name of [...asked, ...excluded]) {
    if (name === ":all" || declared.has(name)) continue;
    const { message, hint } = unknownGroup(name, declared);
    reporter({ kind: "warning", message: `${message}, so it is ignored; ${hint}` });
  }

  const askedDev = asked.find((name) => declared.get(name)?.kind === "dev");
  if (askedDev && selection.dev === false) {
    throw new TpdmError("usage", `--prod cannot be used with the development group "${askedDev}"`, {
      hint: "leave out --prod",
    });
  }
  const usual = selection.dev === undefined && !selection.noDefault ? defaults : undefined;
  const chosen = [
    ...asked.filter((name) => declared.has(name)),
    ...(asked.includes(":all") ? ofKind("extra") : []),
    ...(usual ?? (askedDev || selection.dev === false ? [] : ofKind("dev"))),
    ...(selection.noDefault ? [] : [DEFAULT_GROUP]),
  ];
  return sortGroups(chosen.filter((name) => !excluded.some((other) => other === name)));
}
