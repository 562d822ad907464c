/** Works out what a workspace requires in some of its groups, with the members among those requirements. */
import { posix } from "node:path";
import { isAbsolutePath } from "../standards/link.js";
import { joinMarkers } from "../standards/marker/expression.js";
import { normalizeName } from "../standards/name.js";
import type { RequirementLine } from "../standards/requirement.js";
import { DEFAULT_GROUP, declaredGroups, type GroupRequirement, groupRequirements } from "./groups.js";
import {
  isMemberGroup,
  memberGroups,
  qualifiedGroup,
  selectedPackages,
  usesReservedName,
} from "./member-groups.js";
import { isDistribution, projectName } from "./project.js";
import { excludedNames, locksSelf } from "./resolution.js";
import { type Member, memberRequirements, type Workspace } from "./workspace.js";

/** The lines of the groups, and a line that ties each member among them to its directory. */
export function workspaceRequirements(workspace: Workspace, groups: readonly string[]): GroupRequirement[] {
  const lines = declaredRequirements(workspace, groups);
  const hasDefault = groups.includes(DEFAULT_GROUP);
  const naming = (hasDefault ? [] : withRequiredMembers(workspace, lines)).filter(
    ({ requirement }) => requirement.name === projectName(workspace.root),
  );
  const self = selfRequirement(workspace).flatMap((requirement) =>
    hasDefault ? { requirement, groups: [DEFAULT_GROUP] } : naming.map((line) => ({ ...line, requirement })),
  );
  return [...lines, ...memberTies(workspace, lines, hasDefault), ...self];
}

/** The line that ties the root to its directory, if `lock-self` asks for one. */
function selfRequirement({ root }: Workspace): RequirementLine[] {
  return locksSelf(root) ? memberRequirements({ root, members: [{ path: ".", project: root }] }) : [];
}

/** The lines of the groups as the root and the members declare them. */
export function declaredRequirements(workspace: Workspace, groups: readonly string[]): GroupRequirement[] {
  const own = groupRequirements(
    workspace.root,
    groups.filter((name) => !isMemberGroup(name)),
  );
  if (workspace.members.length === 0) return own;
  const inGroup = (lines: readonly RequirementLine[], group: string): GroupRequirement[] =>
    lines.map((requirement) => ({ requirement, groups: [group] }));
  // No built metadata carries the requirements of a member that is not a package.
  const unpackaged = workspace.members
    .filter(({ project }) => groups.includes(DEFAULT_GROUP) && !isDistribution(project))
    .flatMap((member) => inGroup(memberLines(member, []), DEFAULT_GROUP));
  const packages = selectedPackages(workspace, groups).flatMap((member) => {
    const itself =
      member.path === "."
        ? selfRequirement(workspace)
        : memberRequirements({ ...workspace, members: [member] });
    return inGroup(
      itself.length > 0 ? itself : memberLines(member, []),
      qualifiedGroup(member, DEFAULT_GROUP),
    );
  });
  const optional = memberGroups(workspace)
    .filter(({ name }) => groups.includes(name))
    .flatMap(({ owner, ownName }) =>
      groupRequirements(owner.project, [ownName]).map((line) => ({
        ...line,
        requirement: fromRoot(owner, line.requirement),
        groups: [qualifiedGroup(owner, ownName)],
      })),
    );
  const expand = createExpander(workspace);
  return [...own, ...unpackaged, ...packages, ...optional].flatMap((each) =>
    (expand(each.requirement) ?? [each.requirement]).map((requirement) => ({ ...each, requirement })),
  );
}

/**
 * Where `excludes` lists a member that is not a package, a requirement on its name stands for that member's main
 * dependencies and the extras that it names. The function returns those, or undefined for any other line.
 */
export function createExpander({
  root,
  members,
}: Workspace): (line: RequirementLine) => RequirementLine[] | undefined {
  const unpackaged = members.filter(({ project }) => !isDistribution(project));
  if (unpackaged.length === 0) return () => undefined;
  const excluded = excludedNames(root);
  const expand = (line: RequirementLine, trail: readonly Member[]): RequirementLine[] | undefined => {
    const { name, link, extras, marker } = line;
    const member =
      name && !link && excluded.has(name) && unpackaged.find(({ project }) => projectName(project) === name);
    if (!member) return undefined;
    if (trail.includes(member)) return [];
    return memberLines(member, extras).flatMap((own) => {
      const both = own.marker && marker ? joinMarkers("and", [own.marker, marker]) : (own.marker ?? marker);
      return expand({ ...own, marker: both }, [...trail, member]) ?? { ...own, marker: both };
    });
  };
  return (line) => expand(line, []);
}

/** A member's main dependencies and those of some extras. Relative paths in the result start at the workspace's root. */
export function memberLines(member: Member, extras: readonly string[]): RequirementLine[] {
  const { project } = member;
  if (isDistribution(project) && usesReservedName(project)) return [];
  const known = extras.map(normalizeName).filter((name) => declaredGroups(project).has(name));
  return groupRequirements(project, [DEFAULT_GROUP, ...known]).map(({ requirement }) =>
    fromRoot(member, requirement),
  );
}

function fromRoot({ path }: Member, requirement: RequirementLine): RequirementLine {
  const { link } = requirement;
  if (path === "." || link?.kind !== "path" || isAbsolutePath(link.path)) return requirement;
  return { ...requirement, link: { ...link, path: posix.join(path, link.path) } };
}

/**
 * A member is in `default`, unless the root names it only in other groups. Without `default`, the members that the
 * lines lead to are tied all the same, so that none of them is looked for on an index.
 */
function memberTies(
  workspace: Workspace,
  lines: readonly GroupRequirement[],
  hasDefault: boolean,
): GroupRequirement[] {
  const mentions = hasDefault
    ? lines.filter(({ groups }) => !groups.some(isMemberGroup))
    : withRequiredMembers(workspace, lines);
  return memberRequirements(workspace).flatMap((requirement) => {
    const naming = mentions.filter((line) => line.requirement.name === requirement.name);
    if (naming.some((line) => line.requirement.link)) return [];
    const groups = [...new Set(naming.flatMap((line) => line.groups))];
    const isMain = groups.length === 0 ? hasDefault : groups.includes(DEFAULT_GROUP);
    return (isMain ? [DEFAULT_GROUP] : groups).map((group) => ({ requirement, groups: [group] }));
  });
}

/** The lines, and those of each member that they lead to. */
export function withRequiredMembers(
  { members }: Workspace,
  lines: readonly GroupRequirement[],
): GroupRequirement[] {
  const byName = new Map(members.map((member) => [projectName(member.project), member]));
  const found = [...lines];
  const seen = new Set<string>();
  for (const { requirement, groups } of found) {
    const member = requirement.name && byName.get(requirement.name);
    const key = `${requirement.name} ${requirement.extras} ${groups}`;
    if (!member || seen.has(key)) continue;
    seen.add(key);
    found.push(...memberLines(member, requirement.extras).map((line) => ({ requirement: line, groups })));
  }
  return found;
}
