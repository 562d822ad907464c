/** Gets pins back from a lock that a git merge or rebase left with conflict markers. */
import { mergeConflictedLock } from "../lockfile/conflict.js";
import { parseLock } from "../lockfile/lock-file.js";
import { type LockSides, type MergedLock, mergeLocks } from "../lockfile/merge.js";
import type { RequirementLine } from "../standards/requirement.js";
import { TpdmError } from "../support/errors.js";
import { readTextFile } from "../support/text.js";
import type { Context } from "./context.js";
import { readFromGit } from "./git-history.js";
import { lockName, lockPath } from "./stored-lock.js";
import { lockedRequirements } from "./why.js";

/** The pins that the next resolution should prefer. Nothing is written. */
export async function recoverConflictedLock(context: Context): Promise<MergedLock> {
  const sides = await readStages(context);
  if (sides) return mergeSides(context, sides);
  const text = readTextFile(lockPath(context))?.text ?? "";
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

/** Until the file is added again, git's index has each side whole, and the base whatever the conflict style. */
async function readStages(context: Context): Promise<LockSides | undefined> {
  const [base, ours, theirs] = await Promise.all(
    [":1", ":2", ":3"].map(async (stage) => {
      try {
        const text = await readFromGit(context, stage, lockPath(context));
        return text === undefined ? undefined : parseLock(text, lockName(context));
      } catch (error) {
        // Without git, or with a side that is itself broken, the markers are all that there is to go by.
        if (error instanceof TpdmError && !context.signal?.aborted) return undefined;
        throw error;
      }
    }),
  );
  return ours && theirs && { base, ours, theirs };
}
