/** Works out which members of a workspace depend on which, and the order in which their tasks may run. */
import { resolve } from "node:path";
import { declaredGroups, groupRequirements } from "../../project/groups.js";
import { projectName } from "../../project/project.js";
import type { Member } from "../../project/workspace.js";

/** Maps each member to the members that it requires. */
export type MemberGraph = ReadonlyMap<Member, ReadonlySet<Member>>;

export function memberName({ project, path }: Member): string {
  return projectName(project) ?? path;
}

/** Includes what extras and development groups require, and so may have cycles. */
export function dependencyGraph(members: readonly Member[]): MemberGraph {
  return new Map(members.map((member) => [member, requiredMembers(member, members, () => true)]));
}

/**
 * Returns the dependencies without cycles. A library and the test helper that uses it often require each other,
 * so main dependencies are added first, and any edge that would close a cycle is left out.
 */
export function acyclicGraph(
  members: readonly Member[],
  onCycle: (from: Member, to: Member) => void,
): MemberGraph {
  const graph = new Map(members.map((member) => [member, new Set<Member>()]));
  for (const kind of ["default", "extra", "dev"]) {
    for (const [member, edges] of graph) {
      for (const required of requiredMembers(member, members, (own) => own === kind)) {
        if (!reachableFrom(graph, required).has(member)) edges.add(required);
        else if (kind === "default") onCycle(member, required);
      }
    }
  }
  return graph;
}

/** Returns the member and all that it requires, directly or not. */
export function reachableFrom(graph: MemberGraph, start: Member): Set<Member> {
  const reached = new Set([start]);
  for (const member of reached) for (const required of graph.get(member) ?? []) reached.add(required);
  return reached;
}

function requiredMembers(
  member: Member,
  members: readonly Member[],
  hasKind: (kind: string) => boolean,
): Set<Member> {
  const { project } = member;
  const groups = [...declaredGroups(project).values()]
    .filter(({ kind }) => hasKind(kind))
    .map(({ name }) => name);
  const lines = groupRequirements(project, groups).map(({ requirement }) => requirement);
  const isRequired = ({ project: other }: Member): boolean =>
    lines.some(({ name, link }) =>
      name
        ? name === projectName(other)
        : link?.kind === "path" && resolve(project.root, link.path) === other.root,
    );
  return new Set(members.filter((other) => other !== member && isRequired(other)));
}
