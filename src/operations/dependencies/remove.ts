/** `tpdm remove` */
import { posix } from "node:path";
import type { Context } from "../../engine/context.js";
import { defaultGroups } from "../../engine/lock/resolve-lock.js";
import { withServices } from "../../engine/services/with-services.js";
import { isSamePackage, listedRequirements, removeListed } from "../../project/dependency-edit.js";
import { DEFAULT_GROUP, declaredGroups, unknownGroup } from "../../project/groups.js";
import { type Project, pdmSettings, requireProjectFile, withText } from "../../project/project.js";
import { removeValue } from "../../project/toml-edit.js";
import { normalizeName } from "../../standards/name.js";
import type { RequirementLine } from "../../standards/requirement.js";
import { TpdmError } from "../../support/errors.js";
import type { KeyPath } from "../../support/toml.js";
import { didYouMean } from "../../support/words.js";
import { chosenGroup, type GroupChoice, parseTyped } from "./add.js";
import { applyDependencyEdit, type EditOptions, type EditResult } from "./apply-edit.js";
import { readPreviousLock } from "./lock.js";

export async function removePackages(
  context: Context,
  lines: readonly string[],
  options: EditOptions & GroupChoice = {},
): Promise<EditResult> {
  const { project } = context;
  requireProjectFile(project);
  const group = normalizeName(chosenGroup(options));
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
  const start = await readPreviousLock(context);
  const edit = {
    start,
    edited,
    dropped: unwanted.flatMap(({ line }) => line.name ?? []),
    lockGroups: defaultGroups(context, start.previous),
    syncGroups: [project === context.workspace.root ? group : DEFAULT_GROUP],
  };
  return withServices(context, options, (services) =>
    applyDependencyEdit(context, services, edit, { ...options, update: "reuse" }),
  );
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
