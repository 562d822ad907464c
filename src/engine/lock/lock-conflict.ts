/** Gets pins back from a lock that a git merge or rebase left with conflict markers. */
import { basename, dirname } from "node:path";
import { mergeConflictedLock } from "../../lockfile/conflict.js";
import type { Lock } from "../../lockfile/lock.js";
import { hasConflictMarkers, parseLock } from "../../lockfile/lock-file.js";
import { type LockSides, type MergedLock, mergeLocks } from "../../lockfile/merge.js";
import type { RequirementLine } from "../../standards/requirement.js";
import { TpdmError } from "../../support/errors.js";
import { readTextFile } from "../../support/text.js";
import type { Context } from "../context.js";
import { lockedRequirements, lockName, lockPath } from "../read-lockfile.js";
import { askGit, readBlob } from "./git-history.js";

/** The pins that the next resolution should prefer. Nothing is written. */
export async function recoverConflictedLock(context: Context): Promise<MergedLock> {
  const text = readTextFile(lockPath(context))?.text ?? "";
  const sides = await readStages(context, text);
  if (sides) return mergeSides(context, sides);
  return mergeConflictedLock(text, lockName(context), requirementsOf(context, undefined));
}

export function mergeSides(context: Context, sides: LockSides): MergedLock {
  const { ours, theirs } = sides;
  const groups = ours.groups && theirs.groups && [...ours.groups, ...theirs.groups];
  return mergeLocks(sides, requirementsOf(context, groups));
}

function requirementsOf(context: Context, groups: readonly string[] | undefined): RequirementLine[] {
  return lockedRequirements(context, { groups }).map(({ requirement }) => requirement);
}

/**
 * Git's index has a complete copy of each side, and of the base, whatever the conflict style. It remembers them even
 * after `git add`. They are better than the conflicted text, which has lost any package that one side dropped.
 */
async function readStages(context: Context, text: string): Promise<LockSides | undefined> {
  const [folder, name] = [dirname(lockPath(context)), basename(lockPath(context))];
  const list = (which: string): Promise<string | undefined> =>
    askGit(context, folder, ["--literal-pathspecs", "ls-files", which, "--", name]);
  try {
    const rows = (await list("--unmerged")) || (await list("--resolve-undo")) || "";
    const [base, ours, theirs] = await Promise.all(
      [1, 2, 3].map(async (stage) => {
        const blob = new RegExp(`^\\d+ (\\w+) ${stage}\\t`, "m").exec(rows)?.[1];
        const side = blob && (await readBlob(context, folder, blob));
        return side && !hasConflictMarkers(side) ? parseLock(side, lockName(context)) : undefined;
      }),
    );
    // What git remembers may be of an earlier conflict.
    const isThisOne = (side: Lock): boolean => text.includes(side.contentHash?.replace("sha256:", "") ?? "");
    return ours && theirs && (isThisOne(ours) || isThisOne(theirs)) ? { base, ours, theirs } : undefined;
  } catch (error) {
    // If git is missing or a side is broken, only the conflict markers can be used.
    if (error instanceof TpdmError && !context.signal?.aborted) return undefined;
    throw error;
  }
}
