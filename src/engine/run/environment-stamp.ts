/**
 * Remembers that an environment was found up to date, so that `run` need not read the lockfile each time.
 * The stamp lists every file and directory that the answer depended on, with its size, inode and times.
 */
import { join } from "node:path";
import type { PythonEnvironment } from "../../python/environment.js";
import { readIfExists, statIfExists } from "../../support/files.js";
import type { Context } from "../context.js";

export const STAMP_FILE = ".tpdm-checked.json";

export interface Stamp {
  readonly key: string;
  readonly states: Readonly<Record<string, string>>;
}

export function isStampCurrent(
  context: Context,
  environment: PythonEnvironment,
  packages: readonly string[],
): boolean {
  try {
    const stamp = JSON.parse(readIfExists(join(environment.root, STAMP_FILE), "utf8") ?? "") as Stamp;
    return (
      stamp.key === stampKey(context, environment, packages) &&
      Object.entries(stamp.states).every(([path, state]) => fileState(path) === state)
    );
  } catch {
    return false;
  }
}

/** Covers the inputs that are not files. */
export function stampKey(
  { workspace, lockfile, config }: Context,
  { root }: PythonEnvironment,
  packages: readonly string[],
): string {
  const members = workspace.members.map(({ path }) => path);
  return [
    root,
    workspace.root.path,
    lockfile,
    config.get("lock.format"),
    config.get("run.sync"),
    ...members,
    ...packages.map((name) => `--package ${name}`),
  ].join("\n");
}

export function fileState(path: string): string {
  const stats = statIfExists(path);
  return stats ? `${stats.size} ${stats.ino} ${stats.mtimeMs} ${stats.ctimeMs}` : "";
}
