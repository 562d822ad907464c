/**
 * Keeps the record of the tools that the user has installed. Each has a directory with its `venv` and its
 * `receipt.json`. They are in the data directory, because the cache may be deleted at any time.
 */
import { join, resolve } from "node:path";
import type { Context } from "../../engine/context.js";
import { type PythonEnvironment, venvEnvironment, venvPython } from "../../python/environment.js";
import { tryProbeInterpreter } from "../../python/interpreter.js";
import { folderState } from "../../python/venv-folder.js";
import { isValidName, normalizeName, type PackageName } from "../../standards/name.js";
import { expandHome, userFolder, type Variables } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { withFileLock } from "../../support/file-lock.js";
import { isFile, listFolder, readIfExists, writeAtomic } from "../../support/files.js";
import { didYouMean } from "../../support/words.js";
import type { CommandLink } from "./command-links.js";

export interface Receipt {
  readonly name: PackageName;
  readonly version: string;
  /** The tool's own requirement, and then those of `--with`. An upgrade stays within them. */
  readonly requirements: readonly string[];
  /** What `--python` asked for. */
  readonly python?: string | undefined;
  readonly links: readonly CommandLink[];
}

export function toolsFolder(env: Variables): string {
  const named = env.TPDM_TOOL_DIR;
  return named ? resolve(expandHome(named, env)) : join(userFolder("data", "tpdm", env), "tools");
}

export function toolVenv(env: Variables, name: PackageName): string {
  return join(toolsFolder(env), name, "venv");
}

export function receiptPath(env: Variables, name: PackageName): string {
  return join(toolsFolder(env), name, "receipt.json");
}

export function installedToolNames(env: Variables): PackageName[] {
  return listFolder(toolsFolder(env))
    .filter((name) => isValidName(name) && name === normalizeName(name))
    .map(normalizeName)
    .filter((name) => isFile(receiptPath(env, name)));
}

/** Undefined if the receipt is absent or damaged. Installing the tool again replaces a damaged one. */
export function readReceipt(env: Variables, name: PackageName): Receipt | undefined {
  try {
    const receipt = JSON.parse(readIfExists(receiptPath(env, name), "utf8") ?? "") as Receipt | null;
    return Array.isArray(receipt?.links) && Array.isArray(receipt.requirements)
      ? { ...receipt, name }
      : undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

export function readReceipts(env: Variables): Receipt[] {
  return installedToolNames(env).flatMap((name) => readReceipt(env, name) ?? []);
}

export function writeReceipt(env: Variables, receipt: Receipt): void {
  writeAtomic(receiptPath(env, receipt.name), `${JSON.stringify(receipt, null, 2)}\n`);
}

/** The normal form of a name that the user typed, which must be that of an installed tool. */
export function requireInstalled({ env, workspace }: Context, typed: string, inProject: string): PackageName {
  const [name, names] = [normalizeName(typed), installedToolNames(env)];
  if (names.includes(name)) return name;
  const isRecorded = workspace.root.document.at("tool", "tpdm", "tools", name).exists;
  throw new TpdmError("no-tool", `${typed} is not an installed tool`, {
    hint: isRecorded
      ? `it is a tool of this project, so run \`tpdm tool ${inProject} ${name}\``
      : (didYouMean(name, names) ?? "see what is installed with `tpdm tool list`"),
  });
}

/** Undefined if the environment is gone or its Python no longer runs. */
export async function workingEnvironment(
  context: Context,
  name: PackageName,
): Promise<PythonEnvironment | undefined> {
  const root = toolVenv(context.env, name);
  const interpreter = folderState(root) === "venv" && (await tryProbeInterpreter(venvPython(root), context));
  if (!interpreter) return undefined;
  // If the system's `python3` has moved on to another series, the packages are no longer on its path.
  const environment = venvEnvironment(root, interpreter);
  return listFolder(environment.scheme.purelib).length > 0 ? environment : undefined;
}

/** All tools share one `bin` directory, so only one process changes them at a time. */
export function withToolsLock<T>(context: Context, work: () => Promise<T>): Promise<T> {
  const subject = toolsFolder(context.env);
  return withFileLock(
    join(subject, ".lock"),
    { reporter: context.reporter, signal: context.signal, subject },
    work,
  );
}
