/** Gives the reports on a lockfile their packages, for every platform, and the chain of requirements to each. */

import { staleReason } from "../../lockfile/freshness.js";
import { createLockGraph } from "../../lockfile/graph.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import { selectPackages } from "../../lockfile/select.js";
import { sidesOf } from "../../lockfile/sides.js";
import { DEFAULT_GROUP, declaredGroups, type GroupRequirement } from "../../project/groups.js";
import { isMemberGroup } from "../../project/member-groups.js";
import { projectName } from "../../project/project.js";
import { type GroupSelection, isUnset } from "../../project/selection.js";
import { workspaceRequirements } from "../../project/workspace-requirements.js";
import { markerFromText, toMarker } from "../../standards/marker/convert.js";
import { allOf, NEVER } from "../../standards/marker/diagram.js";
import type { RequirementLine } from "../../standards/requirement.js";
import { remember } from "../../support/async.js";
import type { Context } from "../context.js";
import { groupsInLock, lockName, requireLock } from "../read-lockfile.js";
import { explainableLock } from "./explainable-lock.js";
import { lockForGroups } from "./lock-for-groups.js";

export interface LockSelection {
  readonly lock: Lock;
  readonly groups: readonly string[];
  /** One entry for each version of a package, without those that stand for its extras. */
  readonly packages: readonly LockedPackage[];
  /** No group was chosen or left out. */
  readonly isWhole: boolean;
}

/** The selected packages as a graph, in which a package also has the dependencies of its extras in use. */
export interface SelectionGraph {
  /** The packages that the project itself requires, each with the first group that does. */
  readonly direct: ReadonlyMap<LockedPackage, string>;
  readonly dependencies: ReadonlyMap<LockedPackage, ReadonlySet<LockedPackage>>;
}

/** The lockfile, with a warning if it no longer matches the project. */
export async function readLockForReport(context: Context): Promise<Lock> {
  const lock = requireLock(context);
  const isOwn = lock.contentHash !== undefined || lock.inputs !== undefined;
  const stale = isOwn && (await staleReason(context.workspace, lock));
  if (stale) {
    const message = `${lockName(context)} ${stale}; \`tpdm lock --update-reuse\` brings it up to date`;
    context.reporter({ kind: "warning", message });
  }
  return lock;
}

/** With no group chosen it takes every entry, even one that a stale lockfile no longer connects to the project. */
export async function selectFromLockfile(
  context: Context,
  stored: Lock,
  selection: GroupSelection,
): Promise<LockSelection> {
  const groups = groupsInLock(context, stored, selection);
  const lock = await lockForGroups(context, stored, groups);
  const isWhole = isUnset(selection);
  const entries = isWhole ? lock.packages : selectOnEachSide(lock, groups);
  const byRelease = new Map<string, LockedPackage>();
  // Old lockfiles have no plain entry beside the one with extras, and several targets can repeat an entry.
  for (const entry of entries.toSorted((a, b) => a.extras.length - b.extras.length)) {
    const known = byRelease.get(releaseKey(entry));
    if (known && entry.extras.length > 0) continue;
    byRelease.set(releaseKey(entry), known ? mergeEntries(known, entry) : entry);
  }
  return { lock, groups, packages: [...byRelease.values()], isWhole };
}

/** A report may cover groups that conflict, which no one environment holds together. */
function selectOnEachSide(lock: Lock, groups: readonly string[]): LockedPackage[] {
  const sides = sidesOf(lock);
  const telling = groups.filter((group) => sides.some((side) => side.includes(group)));
  if (telling.length === 0) return selectPackages(lock, groups);
  return sides
    .filter((side) => side.some((group) => telling.includes(group)))
    .flatMap((side) =>
      selectPackages(
        lock,
        groups.filter((group) => side.includes(group) || !telling.includes(group)),
      ),
    );
}

function releaseKey({ name, version, link, revision }: LockedPackage): string {
  return JSON.stringify([name, version, link, revision]);
}

function mergeEntries(a: LockedPackage, b: LockedPackage): LockedPackage {
  return {
    ...a,
    marker: a.marker && b.marker ? `(${a.marker}) or (${b.marker})` : undefined,
    groups: a.groups && b.groups && [...new Set([...a.groups, ...b.groups])],
    files: [...a.files, ...b.files.filter(({ name }) => !a.files.some((file) => file.name === name))],
  };
}

/** For a `pylock.toml`, which lacks some dependency lines, this may read metadata from the sources. */
export async function selectionGraph(context: Context, selected: LockSelection): Promise<SelectionGraph> {
  const lock = selected.lock.format === "pdm" ? selected.lock : await explainableLock(context, selected.lock);
  const graph = createLockGraph(lock);
  const byRelease = new Map(selected.packages.map((entry) => [releaseKey(entry), entry]));
  const targets = (line: RequirementLine, from?: LockedPackage): LockedPackage[] =>
    graph
      .find(line)
      .filter(
        ({ marker }) =>
          allOf([markerFromText(from?.marker), toMarker(line.marker), markerFromText(marker)]) !== NEVER,
      );
  // Another tool's lockfile can have groups that the project does not.
  const declared = selected.groups.filter(
    (group) => isMemberGroup(group) || declaredGroups(context.workspace.root).has(group),
  );
  const direct = new Map<LockedPackage, string>();
  const reached = new Set<LockedPackage>();
  const isMain = ({ groups }: GroupRequirement): number => Number(groups[0] === DEFAULT_GROUP);
  const roots = workspaceRequirements(context.workspace, declared).toSorted((a, b) => isMain(b) - isMain(a));
  for (const { requirement, groups } of roots) {
    for (const entry of targets(requirement)) {
      const node = byRelease.get(releaseKey(entry));
      if (node) remember(direct, node, () => groups[0] ?? DEFAULT_GROUP);
      reached.add(entry);
    }
  }
  if (selected.isWhole) for (const entry of lock.packages) reached.add(entry);
  const dependencies = new Map(selected.packages.map((entry) => [entry, new Set<LockedPackage>()]));
  for (const entry of reached) {
    const from = byRelease.get(releaseKey(entry));
    for (const next of graph.requirementsOf(entry).flatMap((line) => targets(line, entry))) {
      reached.add(next);
      const to = byRelease.get(releaseKey(next));
      if (from && to && to.name !== from.name) dependencies.get(from)?.add(to);
    }
  }
  return { direct, dependencies };
}

/** For each direct requirement that leads to a package, the shortest chain of names, as in `app[dev] > a > b`. */
export function requirementPaths(
  { workspace }: Context,
  { direct, dependencies }: SelectionGraph,
  target: LockedPackage,
): string[][] {
  const project = projectName(workspace.root) ?? "project";
  const chains = new Map<LockedPackage, string[]>([[target, [target.name]]]);
  for (const [entry, chain] of chains) {
    for (const [parent, children] of dependencies)
      if (children.has(entry) && !chains.has(parent)) chains.set(parent, [parent.name, ...chain]);
  }
  return [...chains].flatMap(([entry, chain]) => {
    const group = direct.get(entry);
    return group ? [[group === DEFAULT_GROUP ? project : `${project}[${group}]`, ...chain]] : [];
  });
}

/** The members of the workspace are the user's own code, not dependencies. */
export function isOwnPackage({ workspace }: Context, { name, link }: LockedPackage): boolean {
  const projects = [workspace.root, ...workspace.members.map(({ project }) => project)];
  return link?.kind === "path" && projects.some((project) => projectName(project) === name);
}
