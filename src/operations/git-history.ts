/** Reading from the git repository that the project lies in. */
import { basename, dirname } from "node:path";
import { type Captured, capture } from "../support/process.js";
import { decodeText } from "../support/text.js";
import type { Context } from "./context.js";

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

/** The text of a file at a commit, or at a stage of the index such as `:2`; undefined if it is not there. */
export async function readFromGit(
  context: GitCaller,
  revision: string,
  path: string,
): Promise<string | undefined> {
  const name = `${revision}:./${basename(path)}`;
  const text = await askGit(context, dirname(path), ["cat-file", "blob", name]);
  return text === undefined
    ? undefined
    : decodeText(Buffer.from(`${text}\n`), name).text.replace(/\r$/gm, "");
}
