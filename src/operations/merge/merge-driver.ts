/**
 * Merges lockfiles when git calls tpdm as a merge driver.
 *
 * Git calls a driver before it writes any merged file, so the merged `pyproject.toml` is not on disk yet. The driver
 * finds the project that each side's lockfile was made from, merges those as git will, and resolves the result. Where
 * any step fails it leaves ordinary conflict markers, which `tpdm lock` then heals: a stale lockfile is never passed
 * off as merged.
 */
import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { type Context, withProject } from "../../engine/context.js";
import { askGit, type GitCaller, readFromGit, runGit } from "../../engine/lock/git-history.js";
import { mergeSides } from "../../engine/lock/lock-conflict.js";
import { resolveLock } from "../../engine/lock/resolve-lock.js";
import { lockName, lockPath } from "../../engine/read-lockfile.js";
import { withServices } from "../../engine/services/with-services.js";
import { diffLocks } from "../../lockfile/diff.js";
import { staleReason } from "../../lockfile/freshness.js";
import type { Lock } from "../../lockfile/lock.js";
import { formatLock, parseLock } from "../../lockfile/lock-file.js";
import { withText } from "../../project/project.js";
import { TpdmError } from "../../support/errors.js";
import { removeTree, writeAtomic } from "../../support/files.js";
import { encodeText, PLAIN_STYLE, readTextFile } from "../../support/text.js";

/** The temporary files that git hands to a driver. The result goes into `ours`. */
export type MergeFiles = Readonly<Record<"base" | "ours" | "theirs", string>>;

/** Writes a fresh lockfile and returns the choices made, or throws and writes nothing. */
export async function mergeLockFiles(context: Context, files: MergeFiles): Promise<readonly string[]> {
  const read = (path: string): Lock => parseLock(readTextFile(path)?.text ?? "", lockName(context));
  const [ours, theirs] = [read(files.ours), read(files.theirs)];
  // Where both sides added the lockfile, git gives an empty base.
  const base = readTextFile(files.base)?.text.trim() ? read(files.base) : undefined;
  // Their version of a local package is not on disk yet either.
  const local = diffLocks(base, theirs).find(({ after }) => after?.link?.kind === "path");
  const linesOf = (lock: Lock | undefined): string =>
    JSON.stringify(
      lock?.packages.flatMap((entry) => (entry.link?.kind === "path" ? entry.dependencies : [])),
    );
  if (local || (base && linesOf(base) !== linesOf(theirs)))
    throw unmergeable("the other side changed a local package");

  const texts = await Promise.all([
    projectTextFor(context, files.ours, ours),
    base ? projectTextFor(context, files.base, base) : "",
    projectTextFor(context, files.theirs, theirs),
  ]);
  const merged = await withProject(context, withText(context.project, await mergeTexts(context, texts)));
  const { lock: pins, choices } = mergeSides(merged, { base, ours, theirs });
  // An entry's files are those for its own side's targets. Where those are alike, no source need be asked.
  const refresh = JSON.stringify(ours.targets) !== JSON.stringify(theirs.targets);
  const lock = await withServices(merged, {}, async (services) =>
    resolveLock(merged, await services(), { previous: pins, refresh }),
  );
  const text = formatLock(lock, merged.project);
  writeAtomic(files.ours, encodeText({ text, style: readTextFile(files.ours)?.style ?? PLAIN_STYLE }));
  return choices;
}

/** What git does without a driver, with the base shown. True if there was no conflict. */
export async function mergeAsText(caller: GitCaller, { base, ours, theirs }: MergeFiles): Promise<boolean> {
  const labels = ["-L", "ours", "-L", "base", "-L", "theirs"];
  return (
    (await runGit(caller, dirname(ours), ["merge-file", "--diff3", ...labels, ours, base, theirs]))
      .exitCode === 0
  );
}

/** The `pyproject.toml` of a commit that has this very lock, and for which the lockfile is fresh. */
async function projectTextFor(context: Context, file: string, lock: Lock): Promise<string> {
  const { project, workspace } = context;
  const folder = dirname(lockPath(context));
  const name = `./${basename(lockPath(context))}`;
  const blob = await askGit(context, folder, ["hash-object", "--path", name, "--", file]);
  const fit = async (commit: string): Promise<string | undefined> => {
    if ((await askGit(context, folder, ["rev-parse", "-q", "--verify", `${commit}:${name}`])) !== blob)
      return undefined;
    const text = await readFromGit(context, commit, project.path);
    return text && !(await staleReason({ ...workspace, root: withText(project, text) }, lock))
      ? text
      : undefined;
  };
  // A merge names the other head in a variable. A rebase or a cherry-pick does not, so history is searched.
  const heads = Object.keys(context.env).flatMap((key) => /^GITHEAD_([0-9a-f]+)$/.exec(key)?.[1] ?? []);
  const search = async (): Promise<string[]> => {
    const args = [
      "log",
      "--all",
      "--reflog",
      "--full-history",
      "-m",
      "-s",
      "--format=%H %P",
      `--find-object=${blob}`,
      "--",
      name,
    ];
    return [...new Set((await askGit(context, folder, args))?.match(/[0-9a-f]{40,}/g))];
  };
  for (const commits of [async () => ["HEAD", ...heads], search]) {
    for (const commit of await commits()) {
      const text = await fit(commit);
      if (text) return text;
    }
  }
  throw unmergeable("the lockfile of one side does not match its pyproject.toml");
}

async function mergeTexts(
  context: Context,
  texts: readonly [ours: string, base: string, theirs: string],
): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), "tpdm-merge-"));
  try {
    const files = { ours: join(folder, "ours"), base: join(folder, "base"), theirs: join(folder, "theirs") };
    for (const [i, path] of Object.values(files).entries()) writeFileSync(path, texts[i] ?? "");
    if (!(await mergeAsText(context, files))) throw unmergeable("pyproject.toml has a conflict too");
    return readTextFile(files.ours)?.text ?? "";
  } finally {
    removeTree(folder);
  }
}

function unmergeable(reason: string): TpdmError {
  return new TpdmError("lock-conflict", reason);
}
