/** Compares the project's lockfile with an earlier state of it, or with another file. */
import { dirname, join, relative, resolve } from "node:path";
import type { Context } from "../../engine/context.js";
import { readFromGit, runGit } from "../../engine/lock/git-history.js";
import { lockedRequirements, lockName, lockPath, requireLock } from "../../engine/read-lockfile.js";
import { diffLocks, type PackageChange } from "../../lockfile/diff.js";
import { createLockGraph } from "../../lockfile/graph.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import { parseLock } from "../../lockfile/lock-file.js";
import { withText } from "../../project/project.js";
import { TpdmError } from "../../support/errors.js";
import { isFile } from "../../support/files.js";
import { lastLines } from "../../support/process.js";
import { readTextFile } from "../../support/text.js";

export interface ReviewedChange extends PackageChange {
  /** Whether the project asks for the package itself, or did before it was removed. */
  readonly isDirect: boolean;
}

interface Snapshot {
  /** Undefined at a commit that has no lockfile. */
  readonly lock: Lock | undefined;
  /** With the project as it was then, where that is known. */
  readonly context: Context;
}

/** Each state is a lockfile, or else a git revision. Without `to`, the lockfile as it is now. */
export async function compareLocks(context: Context, from: string, to?: string): Promise<ReviewedChange[]> {
  const after = to === undefined ? { lock: requireLock(context), context } : await snapshot(context, to);
  const before = await snapshot(context, from);
  const [wasDirect, isDirect] = [directEntries(before), directEntries(after)];
  return diffLocks(before.lock, after.lock).map((change) => ({
    ...change,
    isDirect: change.after ? isDirect.has(change.after) : wasDirect.has(change.before),
  }));
}

function directEntries({ lock, context }: Snapshot): Set<LockedPackage | undefined> {
  if (!lock) return new Set();
  const graph = createLockGraph(lock);
  return new Set(lockedRequirements(context, lock).flatMap(({ requirement }) => graph.find(requirement)));
}

async function snapshot(context: Context, state: string): Promise<Snapshot> {
  const file = resolve(context.cwd, state);
  if (isFile(file)) return { lock: parseLock(readTextFile(file)?.text ?? "", state), context };

  const { root } = context.workspace;
  const commit = await findCommit(context, state);
  const project = await readFromGit(context, commit, root.path);
  const then = project
    ? { ...context, workspace: { ...context.workspace, root: withText(root, project) } }
    : context;
  // The project may have changed its format since.
  const usual = context.lockfile ? [] : ["pdm.lock", "pylock.toml"].map((name) => join(root.root, name));
  for (const path of new Set([lockPath(context), ...usual])) {
    const text = await readFromGit(context, commit, path);
    if (text?.trim())
      return { lock: parseLock(text, `${state}:${relative(context.cwd, path)}`), context: then };
  }
  context.reporter({ kind: "notice", message: `${state} has no ${lockName(context)}` });
  return { lock: undefined, context: then };
}

async function findCommit(context: Context, revision: string): Promise<string> {
  const args = ["rev-parse", "--verify", "--quiet", "--end-of-options", `${revision}^{commit}`];
  const { exitCode, stdout, output } = await runGit(context, dirname(lockPath(context)), args);
  if (exitCode === 0) return stdout.trim();
  throw new TpdmError("unknown-revision", `"${revision}" is neither a file nor a git revision`, {
    detail: lastLines(output, 3),
    hint: "name a commit, a branch or another lockfile",
  });
}
