/**
 * Works out which Python a pyenv or asdf shim would start, from the files that the shim would read.
 * Running one costs a chain of shell scripts, and its answer cannot be cached.
 */
import { readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { homeFolder, searchPath, type Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { isFile, isFolder, listFolder } from "../support/files.js";
import { readTextFile } from "../support/text.js";

/** Undefined for a script that is neither tool's shim. Fails as the shim would if it leads nowhere. */
export function followShim(path: string, env: Variables, cwd: string): string | undefined {
  if (basename(dirname(path)) !== "shims") return undefined;
  const root = dirname(dirname(path));
  const script = readFileSync(path, "latin1");
  let folders: string[];
  if (script.includes("PYENV_ROOT")) {
    const versions = env.PYENV_VERSION?.split(":").filter(Boolean) ?? [];
    const files = [...upwards(cwd, ".python-version"), join(root, "version")];
    const chosen = versions.length > 0 ? versions : firstOf(files, versionFileEntries);
    folders = [...chosen, "system"].flatMap((version) =>
      programFolders(join(root, "versions"), version, env),
    );
  } else if (script.includes("asdf-plugin:")) {
    const files = [...upwards(cwd, ".tool-versions"), join(homeFolder(env), ".tool-versions")];
    const chosen = env.ASDF_PYTHON_VERSION
      ? env.ASDF_PYTHON_VERSION.split(" ")
      : firstOf(files, toolVersions);
    folders = chosen.flatMap((version) => programFolders(join(root, "installs", "python"), version, env));
  } else return undefined;

  const target = folders.map((folder) => join(folder, basename(path))).find(isFile);
  if (!target)
    throw new TpdmError("bad-interpreter", `the shim ${path} leads to no Python in ${resolve(cwd)}`);
  return target;
}

/** The versions that a `.python-version` lists. */
export function versionFileEntries(text: string): string[] {
  return text.replace(/#.*/g, "").split(/\s+/).filter(Boolean);
}

function toolVersions(text: string): string[] {
  return versionFileEntries(/^\s*python[ \t]+(.*)/m.exec(text)?.[1] ?? "");
}

function upwards(start: string, name: string): string[] {
  const folder = resolve(start);
  return [join(folder, name), ...(dirname(folder) === folder ? [] : upwards(dirname(folder), name))];
}

function firstOf(files: readonly string[], read: (text: string) => string[]): string[] {
  for (const file of files.filter(isFile)) {
    const versions = read(readTextFile(file)?.text ?? "");
    if (versions.length > 0) return versions;
  }
  return [];
}

/** `3.12` stands for the newest 3.12 that is installed. */
function programFolders(installs: string, version: string, env: Variables): string[] {
  if (version === "system") return searchPath(env).filter((folder) => basename(folder) !== "shims");
  if (isFolder(join(installs, version))) return [join(installs, version, "bin")];
  const numbers = (name: string): string => name.replace(/\d+/g, (digits) => digits.padStart(6, "0"));
  return listFolder(installs)
    .filter((name) => name.startsWith(version) && /^(\.\d+)+$/.test(name.slice(version.length)))
    .sort((a, b) => (numbers(a) < numbers(b) ? 1 : -1))
    .slice(0, 1)
    .map((name) => join(installs, name, "bin"));
}
