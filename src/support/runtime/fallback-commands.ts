/**
 * Provides the commands `pdm` and `tpdm` to tasks, for machines that have neither on PATH.
 *
 * The npm package ships them as scripts. The executable is a single file, so it keeps links to itself in the
 * user's cache.
 */
import { mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { IS_WINDOWS, userFolder, type Variables } from "../environment.js";
import { errorCode } from "../errors.js";
import { isFile, writeAtomic } from "../files.js";
import { packagePath } from "./installation.js";

declare const Bun: { hash(text: string): bigint };

export interface FallbackCommands {
  /** The directory to put last on PATH. */
  readonly folder: string;
  /** The variables that the commands read. */
  readonly variables: Readonly<Record<string, string>>;
}

export function fallbackCommands(env: Variables): FallbackCommands {
  const { execPath } = process;
  if (!IS_EXECUTABLE) return { folder: packagePath("bin", "fallback"), variables: { TPDM_NODE: execPath } };
  const folder = join(userFolder("cache", "tpdm", env), "commands", Bun.hash(execPath).toString(36));
  try {
    for (const name of ["pdm", "tpdm"]) provide(join(folder, IS_WINDOWS ? `${name}.cmd` : name));
  } catch {
    // Without a writable cache, the executable can still be found by its own name.
    return { folder: dirname(execPath), variables: {} };
  }
  return { folder, variables: IS_WINDOWS ? { TPDM_PROGRAM: execPath } : {} };
}

function provide(command: string): void {
  if (isFile(command)) return;
  mkdirSync(dirname(command), { recursive: true });
  try {
    // cmd.exe reads a batch file in the console's code page, which would garble a path with accents.
    if (IS_WINDOWS) writeAtomic(command, '@"%TPDM_PROGRAM%" %*\r\n');
    else symlinkSync(process.execPath, command);
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw error;
  }
}
