/**
 * Sets up `__pypackages__` (PEP 582), where packages lie in a directory of the project and are used by a Python
 * outside it.
 */
import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { IS_WINDOWS } from "../support/environment.js";
import { isFile, isFolder, writeAtomic } from "../support/files.js";
import type { PythonEnvironment } from "./environment.js";
import { type Interpreter, pythonIdentifier } from "./interpreter.js";
import startup from "./sitecustomize.py?raw";

export function pypackagesEnvironment(
  folder: string,
  interpreter: Interpreter,
  cacheFolder: string,
): PythonEnvironment {
  const root = join(folder, pythonIdentifier(interpreter));
  const startupFolder = join(cacheFolder, "pep582", TPDM_VERSION);
  const startupFile = join(startupFolder, "sitecustomize.py");
  if (!isFile(startupFile)) writeAtomic(startupFile, startup);
  const scheme = {
    purelib: join(root, "lib"),
    platlib: join(root, "lib"),
    scripts: join(root, IS_WINDOWS ? "Scripts" : "bin"),
    data: root,
    headers: join(root, "include"),
  };
  return { kind: "pypackages", root, interpreter, scheme, startupFolder };
}

export function createPypackages({ root, scheme }: PythonEnvironment): void {
  if (!isFolder(dirname(root))) writeAtomic(join(dirname(root), ".gitignore"), "*\n!.gitignore\n");
  for (const folder of [scheme.purelib, scheme.scripts, scheme.headers])
    mkdirSync(folder, { recursive: true });
}
