/** Defines a Python environment: a place that packages are installed into, with the interpreter that uses it. */
import { basename, delimiter, dirname, join } from "node:path";
import { IS_WINDOWS, prependToPath, type Variables } from "../support/environment.js";
import { isFile, isFolder } from "../support/files.js";
import type { Interpreter, Scheme } from "./interpreter.js";

export interface PythonEnvironment {
  /**
   * `system` is an installation's own site-packages, a conda environment, or the user's site. `target` is a
   * plain directory for another machine, whose interpreter is only named and cannot be started.
   */
  readonly kind: "venv" | "pypackages" | "system" | "target";
  /** Nothing outside this directory is ever written or deleted. */
  readonly root: string;
  readonly interpreter: Interpreter;
  readonly scheme: Scheme;
  /** For `__pypackages__`: the directory of the `sitecustomize` that makes Python look there. */
  readonly startupFolder?: string | undefined;
}

/** A directory holds this file for as long as tpdm is building a venv in it, or deleting one. */
export const UNFINISHED_MARK = ".tpdm-unfinished";

/**
 * The lock that a process holds, in an environment's directory, while it installs into the environment or replaces
 * it.
 */
export const ENVIRONMENT_LOCK = ".tpdm-lock";

export function venvPython(root: string): string {
  return IS_WINDOWS ? join(root, "Scripts", "python.exe") : join(root, "bin", "python");
}

/** The venv that a Python program belongs to, if any. */
export function venvRootOf(executable: string): string | undefined {
  const root = dirname(dirname(executable));
  return /^(bin|Scripts)$/.test(basename(dirname(executable))) && isFile(join(root, "pyvenv.cfg"))
    ? root
    : undefined;
}

/** The conda environment that a Python program belongs to, if any. */
export function condaRootOf(executable: string): string | undefined {
  return [dirname(executable), dirname(dirname(executable))].find((root) =>
    isFolder(join(root, "conda-meta")),
  );
}

/** The Python program of a venv, a conda environment or an installation. */
export function pythonIn(folder: string): string | undefined {
  const names = IS_WINDOWS
    ? ["Scripts/python.exe", "python.exe", "bin/python.exe", "install/python.exe", "pypy3.exe"]
    : ["bin/python", "bin/python3", "install/bin/python3", "python3", "python"];
  return names.map((name) => join(folder, name)).find(isFile);
}

export function isUnfinished(executable: string): boolean {
  return isFile(join(dirname(dirname(executable)), UNFINISHED_MARK));
}

/** The venv or conda environment that an interpreter is part of, if any. */
export function ownEnvironment(interpreter: Interpreter): PythonEnvironment | undefined {
  const venv = venvRootOf(interpreter.executable);
  if (venv) return venvEnvironment(venv, interpreter);
  const root = condaRootOf(interpreter.executable);
  return root ? { kind: "system", root, interpreter, scheme: interpreter.scheme } : undefined;
}

export function systemEnvironment(interpreter: Interpreter, scheme: Scheme): PythonEnvironment {
  return { kind: "system", root: scheme.data, interpreter, scheme };
}

/** The layout of the venv at `root`, for the interpreter in it or the one that it will be made from. */
export function venvEnvironment(root: string, interpreter: Interpreter): PythonEnvironment {
  const version = interpreter.python.join(".");
  const library = `${interpreter.implementation === "pypy" ? "pypy" : "python"}${version}${interpreter.freeThreaded ? "t" : ""}`;
  const packages = IS_WINDOWS
    ? join(root, "Lib", "site-packages")
    : join(root, "lib", library, "site-packages");
  const executable = venvPython(root);
  return {
    kind: "venv",
    root,
    interpreter: { ...interpreter, executable },
    scheme: {
      purelib: packages,
      platlib: packages,
      scripts: dirname(executable),
      data: root,
      headers: join(root, "include", "site", `python${version}`),
    },
  };
}

/** The variables under which programs find and use the environment. */
export function activate(environment: PythonEnvironment, env: Variables): Variables {
  const { PYTHONHOME: _, ...inherited } = env;
  if (environment.kind === "venv") {
    return { ...prependToPath(inherited, environment.scheme.scripts), VIRTUAL_ENV: environment.root };
  }
  const active = prependToPath(env, environment.scheme.scripts, dirname(environment.interpreter.executable));
  if (environment.kind === "system") {
    return condaRootOf(environment.interpreter.executable)
      ? { ...active, CONDA_PREFIX: environment.root }
      : active;
  }
  const PYTHONPATH = [environment.startupFolder, env.PYTHONPATH].filter(Boolean).join(delimiter);
  return { ...active, PYTHONPATH, PEP582_PACKAGES: environment.root };
}
