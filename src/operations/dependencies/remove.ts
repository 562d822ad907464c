/** Removes requirements from a group of the project, and members from its workspace. */

import { posix } from "node:path";
import type { Context } from "../../engine/context.js";
import { defaultGroups } from "../../engine/lock/resolve-lock.js";
import { isSamePackage, listedRequirements, removeListed } from "../../project/dependency-edit.js";
import { DEFAULT_GROUP, declaredGroups, unknownGroup } from "../../project/groups.js";
import { lockedGroupName } from "../../project/member-groups.js";
import { type Project, pdmSettings, requireProjectFile, withText } from "../../project/project.js";
import { removeValue } from "../../project/toml-edit.js";
import { normalizeName } from "../../standards/name.js";
import type { RequirementLine } from "../../standards/requirement.js";
import { TpdmError } from "../../support/errors.js";
import type { KeyPath } from "../../support/toml.js";
import { didYouMean } from "../../support/words.js";
import { chosenGroup, type GroupChoice, parseTyped } from "./add.js";
import { applyDependencyEdit, type EditOptions, editProjectOnly } from "./apply-edit.js";
import { readPreviousLock } from "./lock.js";
import { type Outcome, withSession } from "./session.js";

export async function removePackages(
  given: Context,
  lines: readonly string[],
  options: EditOptions & GroupChoice = {},
): Promise<Outcome> {
  requireProjectFile(given.project);
  const group = normalizeName(chosenGroup(options));
  return withSession(given, options, async (session) => {
    const resolves = !(options.frozen && options.noSync);
    if (resolves) await session.fire("pre_lock");
    const { context } = session;
    const edited = withoutPackages(context, group, lines);
    if (!resolves) return editProjectOnly(session, edited);
    const start = await readPreviousLock(context);
    const edit = {
      start,
      edited,
      update: "reuse" as const,
      dropped: lines.flatMap((text) => parseTyped(context, text).name ?? []),
      lockGroups: defaultGroups(context, start.previous),
      syncGroups: [lockedGroupName(context.workspace, context.project, group)],
    };
    return applyDependencyEdit(session, edit, options);
  });
}

function withoutPackages(context: Context, group: string, lines: readonly string[]): Project {
  const { project } = context;
  if (!declaredGroups(project).has(group)) throw unknownGroup(group, declaredGroups(project));

  const listed = listedRequirements(project, group);
  const unwanted = lines.map((text) => ({ text, line: parseTyped(context, text) }));
  let edited = removeListed(
    project,
    listed.filter(({ requirement }) => unwanted.some(({ line }) => isSamePackage(requirement, line))),
  );
  for (const { text, line } of unwanted) {
    const member = memberPath(edited, line);
    if (member) edited = withText(edited, removeValue(edited.file.text, member));
    else if (!listed.some(({ requirement }) => isSamePackage(requirement, line)))
      throw notListed(project, group, text, line);
  }
  return edited;
}

/** Where the workspace lists the folder that a line points to. */
function memberPath(project: Project, { link }: RequirementLine): KeyPath | undefined {
  const members = pdmSettings(project).at("workspace", "members").items();
  return members.find(
    ({ value }) => link?.kind === "path" && posix.join(String(value), "/") === posix.join(link.path, "/"),
  )?.path;
}

export function notListed(project: Project, group: string, text: string, line: RequirementLine): TpdmError {
  const home = [...declaredGroups(project).keys()].find((other) =>
    listedRequirements(project, other).some(({ requirement }) => isSamePackage(requirement, line)),
  );
  const names = listedRequirements(project, group).flatMap(({ requirement }) => requirement.name ?? []);
  return new TpdmError(
    "not-listed",
    `${text} is not in ${group === DEFAULT_GROUP ? "the main dependencies" : `the group "${group}"`}`,
    {
      hint: home ? `it is in "${home}"; pass -G ${home}` : didYouMean(line.name ?? text, names),
    },
  );
}
