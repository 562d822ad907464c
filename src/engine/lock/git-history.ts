/** Reads files and commits from the git repository that contains the project. */
import { basename, dirname } from "node:path";
import { type Captured, capture } from "../../support/process.js";
import type { Context } from "../context.js";

export type GitCaller = Pick<Context, "env" | "signal">;

export function runGit(context: GitCaller, folder: string, args: readonly string[]): Promise<Captured> {
  return capture("git", args, { env: context.env, cwd: folder, signal: context.signal });
}

/** What git prints, or undefined if it fails. */
export async function askGit(
  context: GitCaller,
  folder: string,
  args: readonly string[],
): Promise<string | undefined> {
  const { exitCode, stdout } = await runGit(context, folder, args);
  return exitCode === 0 ? stdout : undefined;
}

/** The text of a file at a commit; undefined if it is not there. */
export function readFromGit(context: GitCaller, commit: string, path: string): Promise<string | undefined> {
  return readBlob(context, dirname(path), `${commit}:./${basename(path)}`);
}

/** With plain line ends and no byte-order mark, however it was committed. */
export async function readBlob(
  context: GitCaller,
  folder: string,
  name: string,
): Promise<string | undefined> {
  const text = await askGit(context, folder, ["cat-file", "blob", name]);
  return text === undefined ? undefined : `${text.replace(/^\ufeff|\r$/gm, "")}\n`;
}
