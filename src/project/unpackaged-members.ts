/** Supplies the requirements of workspace members that are not packages, since no built metadata carries them. */
import { posix } from "node:path";
import { isAbsolutePath } from "../standards/link.js";
import { joinMarkers } from "../standards/marker/expression.js";
import { normalizeName } from "../standards/name.js";
import type { RequirementLine } from "../standards/requirement.js";
import { DEFAULT_GROUP, type GroupRequirement, groupRequirements } from "./groups.js";
import { isDistribution, projectName } from "./project.js";
import { excludedNames } from "./resolution.js";
import type { Member, Workspace } from "./workspace.js";

/**
 * Adds the main dependencies of such members to the `default` group. Where `excludes` lists such a member, a
 * requirement on its name means that member, and stands for the extras that it names.
 */
export function withUnpackagedMembers(
  { root, members }: Workspace,
  lines: readonly GroupRequirement[],
  groups: readonly string[],
): GroupRequirement[] {
  const unpackaged = members.filter(({ project }) => !isDistribution(project));
  if (unpackaged.length === 0) return [...lines];
  const excluded = excludedNames(root);
  const main = groups.includes(DEFAULT_GROUP)
    ? unpackaged.flatMap((member) => linesOf(member, [DEFAULT_GROUP]))
    : [];

  const expand = (line: RequirementLine, trail: readonly Member[]): RequirementLine[] => {
    const { name, link, extras, marker } = line;
    const member =
      name && !link && excluded.has(name) && unpackaged.find(({ project }) => projectName(project) === name);
    if (!member) return [line];
    if (trail.includes(member)) return [];
    return linesOf(member, [DEFAULT_GROUP, ...extras.map(normalizeName)]).flatMap((own) =>
      expand(
        {
          ...own,
          marker: own.marker && marker ? joinMarkers("and", [own.marker, marker]) : (own.marker ?? marker),
        },
        [...trail, member],
      ),
    );
  };
  return [...lines, ...main.map((requirement) => ({ requirement, groups: [DEFAULT_GROUP] }))].flatMap(
    (each) => expand(each.requirement, []).map((requirement) => ({ ...each, requirement })),
  );
}

/** Relative paths in the result start at the workspace's root. */
function linesOf({ path, project }: Member, groups: readonly string[]): RequirementLine[] {
  return groupRequirements(project, groups).map(({ requirement }) => {
    const { link } = requirement;
    if (link?.kind !== "path" || isAbsolutePath(link.path)) return requirement;
    return { ...requirement, link: { ...link, path: posix.join(path, link.path) } };
  });
}
