/** Tells a git repository to merge its lockfiles with tpdm. */
import { basename, dirname, join } from "node:path";
import type { Context } from "../../engine/context.js";
import { runGit } from "../../engine/lock/git-history.js";
import { lockPath } from "../../engine/read-lockfile.js";
import { TpdmError } from "../../support/errors.js";
import { writeTogether } from "../../support/files.js";
import { lastLines } from "../../support/process.js";
import { encodeText, PLAIN_STYLE, readTextFile } from "../../support/text.js";

const SECTION = "merge.tpdm";

/** `program` is how git's shell starts tpdm. Returns the path of the attributes file. */
export async function installMergeDriver(context: Context, program: string): Promise<string> {
  await configure(context, `${SECTION}.name`, "tpdm's merge of Python locks");
  await configure(context, `${SECTION}.driver`, `${program} merge-driver -- %O %A %B %P`);
  // Where git must first merge several ancestors, any one of them will do as the base.
  await configure(context, `${SECTION}.recursive`, "binary");
  return editAttributes(context, (text, line) =>
    text.split("\n").includes(line) ? text : `${text}${/(^|\n)$/.test(text) ? "" : "\n"}${line}\n`,
  );
}

export async function uninstallMergeDriver(context: Context): Promise<string> {
  const { exitCode } = await runGit(context, dirname(lockPath(context)), [
    "config",
    "--local",
    `${SECTION}.driver`,
  ]);
  // Git exits with 1 for a key that is not set.
  if (exitCode !== 1) await configure(context, "--remove-section", SECTION);
  return editAttributes(context, (text, line) =>
    text
      .split("\n")
      .filter((other) => other !== line)
      .join("\n"),
  );
}

async function configure(context: Context, ...args: string[]): Promise<void> {
  const { exitCode, output } = await runGit(context, dirname(lockPath(context)), [
    "config",
    "--local",
    ...args,
  ]);
  if (exitCode === 0) return;
  throw new TpdmError("git", "cannot change the repository's git settings", {
    detail: lastLines(output, 3),
    hint: "run this in a git repository that you can write to",
  });
}

function editAttributes(context: Context, edit: (text: string, line: string) => string): string {
  const path = join(dirname(lockPath(context)), ".gitattributes");
  const pattern = basename(lockPath(context))
    .replace(/[\\*?[]|^[!#]/g, "\\$&")
    .replace(/\s/g, "[[:space:]]");
  const file = readTextFile(path) ?? { text: "", style: PLAIN_STYLE };
  const text = edit(file.text, `${pattern} merge=tpdm`);
  if (text !== file.text)
    writeTogether([{ path, content: text ? encodeText({ ...file, text }) : undefined }]);
  return path;
}
