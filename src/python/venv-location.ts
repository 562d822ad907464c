/** Reads what a venv says about itself: where it was made, which projects use it, and whether it sees the system's packages. */
import { appendFileSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { IS_WINDOWS } from "../support/environment.js";
import { readIfExists } from "../support/files.js";
import { type PythonEnvironment, venvPython } from "./environment.js";

/**
 * The path in the `activate` script, which tpdm, venv, virtualenv and uv all write as an assignment.
 * Undefined if there is no such script, or if it works the path out when it runs.
 */
export function recordedVenvRoot(root: string): string | undefined {
  const script = readIfExists(join(dirname(venvPython(root)), "activate"), "utf8") ?? "";
  for (const [, word = ""] of script.matchAll(/^\s*(?:export )?VIRTUAL_ENV=(.+?)\r?$/gm)) {
    const path = word.replace(
      /'([^']*)'|"([^"]*)"|\\(.)/g,
      (_, single?: string, double?: string, escaped?: string) => single ?? double ?? escaped ?? "",
    );
    if (isAbsolute(path) && !path.includes("$(") && basename(path) !== "")
      return IS_WINDOWS ? join(path) : path;
  }
  return undefined;
}

export function readVenvSetting(root: string, key: string): string | undefined {
  const lines = readIfExists(join(root, "pyvenv.cfg"), "utf8")?.split("\n") ?? [];
  const line = lines.find((each) => each.split("=")[0]?.trim().toLowerCase() === key);
  return line?.slice(line.indexOf("=") + 1).trim();
}

export function seesSystemPackages({ kind, root }: PythonEnvironment): boolean {
  return kind === "venv" && readVenvSetting(root, "include-system-site-packages")?.toLowerCase() === "true";
}

/** In a venv that lies outside a project: the roots of the projects that chose it, one on each line. */
const USERS_FILE = ".tpdm-projects";

export function recordVenvUser(venv: string, projectRoot: string): void {
  try {
    if (!recordedUsers(venv).includes(projectRoot))
      appendFileSync(join(venv, USERS_FILE), `${projectRoot}\n`);
  } catch {
    // A venv that cannot be written cannot be changed by a copy of the project either.
  }
}

export function recordedUsers(venv: string): string[] {
  return readIfExists(join(venv, USERS_FILE), "utf8")?.split("\n").filter(Boolean) ?? [];
}
