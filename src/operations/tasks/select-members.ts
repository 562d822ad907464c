/** Chooses the members of a workspace in which `tpdm run` starts a task or a program. */

import type { Context } from "../../engine/context.js";
import { namedMembers } from "../../project/member-groups.js";
import { pdmSettings, requireProjectFile } from "../../project/project.js";
import type { Member } from "../../project/workspace.js";
import { SHARED } from "../../scripts/task.js";
import { TpdmError } from "../../support/errors.js";
import { didYouMean, listOf } from "../../support/words.js";
import { dependencyGraph, memberName, reachableFrom } from "./member-graph.js";

export interface MemberSelection {
  /** Names of members. If there are none, every member that has the task is chosen. */
  readonly packages: readonly string[];
  /** A git revision. Only members that changed since then, or that depend on one that did, are kept. */
  readonly changedSince?: string | undefined;
}

export async function selectMembers(
  context: Context,
  all: readonly Member[],
  task: string,
  { packages, changedSince }: MemberSelection,
): Promise<Member[]> {
  requireProjectFile(context.project);
  const chosen = packages.length > 0 ? namedWithTask(all, packages, task) : membersWithTask(all, task);
  if (changedSince === undefined) return chosen;
  const changed = await (await import("./changed-members.js")).changedMembers(context, all, changedSince);
  const graph = dependencyGraph(all);
  return chosen.filter((member) => [...reachableFrom(graph, member)].some((each) => changed.has(each)));
}

function namedWithTask(all: readonly Member[], packages: readonly string[], task: string): Member[] {
  const members = namedMembers(all, packages);
  // Otherwise a member without the task `test` would run the system's program of that name.
  const lacking = members.filter((member) => !taskNames(member).includes(task));
  const owners = all.filter((member) => taskNames(member).includes(task));
  if (lacking.length === 0 || owners.length === 0) return members;
  throw new TpdmError("nothing-to-run", `there is no task "${task}" in ${listOf(lacking.map(memberName))}`, {
    hint: `it is a task of ${listOf(owners.map(memberName))}; --all-packages skips the members that lack it`,
  });
}

/** The root is left out, because its task of that name is often the one that calls `--all-packages`. */
function membersWithTask(all: readonly Member[], task: string): Member[] {
  const members = all.filter(({ path }) => path !== ".");
  if (members.length === 0) {
    throw new TpdmError(
      "nothing-to-run",
      "--all-packages needs a workspace, and this project has no members",
      {
        hint: "list them in `members` under [tool.pdm.workspace]",
      },
    );
  }
  const owners = members.filter((member) => taskNames(member).includes(task));
  if (owners.length > 0) return owners;
  throw new TpdmError("nothing-to-run", `no member of the workspace has a task "${task}"`, {
    hint:
      didYouMean(task, members.flatMap(taskNames)) ??
      "to run a program in some members, name them with --package",
  });
}

function taskNames({ project }: Member): string[] {
  return Object.keys(pdmSettings(project).at("scripts").table()).filter((name) => name !== SHARED);
}
