/** Asks git which members of a workspace have changed. */
import { posix } from "node:path";
import type { Context } from "../../engine/context.js";
import { runGit } from "../../engine/lock/git-history.js";
import type { Member } from "../../project/workspace.js";
import { TpdmError } from "../../support/errors.js";
import { lastLines } from "../../support/process.js";

/**
 * Compares the working tree, untracked files included, with the commit where HEAD and `ref` parted. What has been
 * committed to `ref` since then is no change of this branch.
 */
export async function changedMembers(
  context: Context,
  members: readonly Member[],
  ref: string,
): Promise<Set<Member>> {
  const git = async (problem: string, hint: string, ...args: string[]): Promise<string> => {
    const { exitCode, stdout, output } = await runGit(context, context.workspace.root.root, args);
    if (exitCode === 0) return stdout;
    throw new TpdmError("unknown-changes", `--changed-since ${ref}: ${problem}`, {
      hint,
      detail: lastLines(output, 3) || undefined,
    });
  };
  const prefix = await git(
    "the workspace is not in a git repository",
    "leave out --changed-since",
    "rev-parse",
    "--show-prefix",
  );
  const history = "check the name; in a shallow clone, as in CI, fetch more history first";
  const verify = ["rev-parse", "--verify", "--quiet", "--end-of-options", `${ref}^{commit}`];
  const commit = await git("git has no such branch, tag or commit", history, ...verify);
  const base = await git("it shares no commit with HEAD", history, "merge-base", commit, "HEAD");
  const list = (...args: string[]): Promise<string> =>
    git("git cannot list the changes", "check `git status`", ...args);
  // Without --no-renames, a file that moved would count only for the member that it moved to.
  const tracked = await list(
    "-c",
    "diff.relative=false",
    "diff",
    "--name-only",
    "-z",
    "--no-renames",
    base,
    "--",
  );
  const untracked = await list("ls-files", "-z", "--others", "--exclude-standard", "--full-name", ":/");

  // A file belongs to the innermost member around it.
  const folders = members
    .map((member) => ({ member, folder: posix.join("/", prefix, member.path, "/") }))
    .sort((a, b) => b.folder.length - a.folder.length);
  const files = `${tracked}\0${untracked}`.split("\0").filter(Boolean);
  return new Set(
    files.flatMap((file) => folders.find(({ folder }) => `/${file}/`.startsWith(folder))?.member ?? []),
  );
}
