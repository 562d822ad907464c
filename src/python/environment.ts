/** A place that packages are installed into, with the interpreter that uses it. */
import { basename, dirname, join } from "node:path";
import { IS_WINDOWS, prependToPath, type Variables } from "../support/environment.js";
import { isFile } from "../support/files.js";
import type { Interpreter, Scheme } from "./interpreter.js";

export interface PythonEnvironment {
  /** `system` is an installation's own site-packages, a conda environment, or the user's site. */
  readonly kind: "venv" | "pypackages" | "system";
  /** Nothing outside this folder is ever written or deleted. */
  readonly root: string;
  readonly interpreter: Interpreter;
  readonly scheme: Scheme;
}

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
  return prependToPath(env, environment.scheme.scripts, dirname(environment.interpreter.executable));
}
