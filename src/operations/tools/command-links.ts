/** Puts a tool's commands into the user's `bin` directory, and never replaces a file that tpdm did not write. */
import {
  copyFileSync,
  lstatSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expandHome, homeFolder, IS_WINDOWS, type Variables } from "../../support/environment.js";
import { explainSystemError } from "../../support/errors.js";
import { makeFolders, uniqueName } from "../../support/files.js";
import { sha256 } from "../../support/hash.js";

export interface CommandLink {
  /** In the `bin` directory. */
  readonly path: string;
  /** In the tool's environment. */
  readonly target: string;
  /** Windows gets a copy, because a link there needs special rights. The hash tells that the copy is tpdm's. */
  readonly hash?: string | undefined;
}

export function binFolder(env: Variables): string {
  const named = env.TPDM_TOOL_BIN_DIR || env.XDG_BIN_HOME;
  return named ? resolve(expandHome(named, env)) : join(homeFolder(env), ".local", "bin");
}

export function describeLink(path: string, target: string): CommandLink {
  return { path, target, hash: IS_WINDOWS ? sha256(readFileSync(target)) : undefined };
}

/** A link that leads nowhere takes its place too. */
export function isTaken(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch (error) {
    throw explainSystemError(error, path);
  }
}

/** Whether the file in `bin` is still the one that tpdm wrote. */
export function isIntact({ path, target, hash }: CommandLink): boolean {
  const stats = isTaken(path) ? lstatSync(path) : undefined;
  if (stats?.isSymbolicLink()) return readlinkSync(path) === target;
  return hash !== undefined && stats?.isFile() === true && sha256(readFileSync(path)) === hash;
}

/** The caller has made sure that any file in the way is tpdm's. */
export function writeLink(link: CommandLink): void {
  if (isIntact(link)) return;
  const temporary = `${link.path}.${uniqueName()}.tmp`;
  try {
    makeFolders(dirname(link.path));
    (IS_WINDOWS ? copyFileSync : symlinkSync)(link.target, temporary);
    renameSync(temporary, link.path);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw explainSystemError(error, link.path);
  }
}

export function removeLink(link: CommandLink): void {
  if (isIntact(link)) rmSync(link.path);
}
