/** Narrows the lockfile of a workspace to the members that `--package` names, and to what they need. */
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import { extrasOf } from "../../lockfile/lock-file.js";
import { narrowLock } from "../../lockfile/narrow.js";
import { DEFAULT_GROUP, type GroupRequirement } from "../../project/groups.js";
import { isPackageGroup, membersAndRoot, selectedPackages } from "../../project/member-groups.js";
import { isDistribution, projectName } from "../../project/project.js";
import { locksSelf } from "../../project/resolution.js";
import { createExpander, declaredRequirements, memberLines } from "../../project/workspace-requirements.js";
import type { PackageName } from "../../standards/name.js";
import type { RequirementLine } from "../../standards/requirement.js";
import { TpdmError } from "../../support/errors.js";
import type { Context } from "../context.js";
import { projectEntry } from "../project-entry.js";

/** The lock must have groups and markers. `place` is its file as messages show it. */
export async function narrowToPackages(
  context: Context,
  stored: Lock,
  groups: readonly string[],
  place: string,
): Promise<Lock> {
  const { workspace } = context;
  for (const { path, project } of selectedPackages(workspace, groups)) {
    const name = projectName(project);
    if (path === "." || !isDistribution(project) || stored.packages.some((entry) => entry.name === name))
      continue;
    throw new TpdmError("stale-lock", `${place} lacks the member ${name}`, {
      hint: "run `tpdm lock --update-reuse`",
    });
  }
  const roots = declaredRequirements(workspace, groups);
  const expand = createExpander(workspace);
  const projects = new Map(membersAndRoot(workspace).map((member) => [projectName(member.project), member]));
  // A lockfile has no lines for the root, and none for a requirement on a member that is not a package.
  const unrecorded = ({ name, link, extras }: LockedPackage): RequirementLine[] => {
    const member = link && projects.get(name);
    if (!member) return [];
    return memberLines(member, extras).flatMap((line) => expand(line) ?? (member.path === "." ? line : []));
  };
  const { lock, unread } = await withAllLines(context, stored, roots, unrecorded);
  const inLock = groups.map((name) => (isPackageGroup(name) ? DEFAULT_GROUP : name));
  const narrowed = narrowLock(lock, { roots, unrecorded, groups: inLock });
  for (const { name, groups: reaching } of narrowed.packages) {
    const error = reaching?.length ? unread.get(name) : undefined;
    if (!error) continue;
    const message = `--package needs the requirements of ${name}, which ${place} does not record: ${error.message}`;
    throw new TpdmError(error.code, message, { hint: error.hint });
  }
  const { packages } = narrowed;
  return stored.format === "pdm"
    ? narrowed
    : { ...narrowed, packages: packages.filter(({ extras }) => extras.length === 0) };
}

/** Adds entries for the root, which a member may require, and the lines that a `pylock.toml` leaves out. */
async function withAllLines(
  context: Context,
  stored: Lock,
  roots: readonly GroupRequirement[],
  unrecorded: (entry: LockedPackage) => RequirementLine[],
): Promise<{ lock: Lock; unread: Map<PackageName, TpdmError> }> {
  const unread = new Map<PackageName, TpdmError>();
  const self = locksSelf(context.workspace.root) ? undefined : projectEntry(context);
  const own = (self ? [[], ...extrasOf(context.workspace.root).map((extra) => [extra])] : []).flatMap(
    (extras) => (self ? { ...self, extras, dependencies: [] } : []),
  );
  let lock = { ...stored, packages: stored.packages.filter(({ name }) => name !== self?.name) } as Lock;
  if (lock.format === "pylock") {
    const { withDependencyLines } = await import("./fill-dependencies.js");
    const more = [...own, ...lock.packages]
      .flatMap(unrecorded)
      .map((requirement) => ({ requirement, groups: [] }));
    lock = await withDependencyLines(context, lock, [...roots, ...more], (name, error) =>
      unread.set(name, error),
    );
  }
  return { lock: { ...lock, packages: [...lock.packages, ...own] }, unread };
}
