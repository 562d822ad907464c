/** Chooses the project's interpreter and environment, in PDM's order. */
import { join } from "node:path";
import { requiresPython } from "../project/project.js";
import { type PythonEnvironment, venvEnvironment, venvPython, venvRootOf } from "../python/environment.js";
import {
  type Interpreter,
  meetsRequirement,
  probeInterpreter,
  pythonVersion,
} from "../python/interpreter.js";
import { formatSpecifier } from "../standards/specifier.js";
import { TpdmError } from "../support/errors.js";
import { isFile, removeTree, writeAtomic } from "../support/files.js";
import { readTextFile } from "../support/text.js";
import type { Context } from "./context.js";

/** The environment that the project already has. Nothing is created or saved. */
export async function findEnvironment(context: Context): Promise<PythonEnvironment | undefined> {
  const { root } = context.workspace.root;
  const saved = context.ignoreSavedPython ? undefined : readTextFile(join(root, ".pdm-python"))?.text.trim();
  for (const path of [context.env.PDM_PYTHON || saved, venvPython(join(root, ".venv"))]) {
    const venv = path && isFile(path) && venvRootOf(path);
    if (!venv) continue;
    const interpreter = await probeInterpreter(path, context);
    if (meetsRequirement(interpreter, requiresPython(context.workspace.root)))
      return venvEnvironment(venv, interpreter);
  }
  return undefined;
}

/** The interpreter that the project's environment has or would get. Nothing is created or saved. */
export async function projectInterpreter(context: Context): Promise<Interpreter> {
  const existing = await findEnvironment(context);
  if (existing) return existing.interpreter;
  const wanted = requiresPython(context.workspace.root);
  const { findInterpreters } = await import("../python/discovery.js");
  for await (const interpreter of findInterpreters(context))
    if (meetsRequirement(interpreter, wanted)) return interpreter;
  throw new TpdmError(
    "no-python",
    `no Python on this machine meets requires-python "${formatSpecifier(wanted)}"`,
    {
      hint: "install one with `tpdm python install`",
    },
  );
}

/** The project's environment, created from `interpreter` (or the project's) if there is none. */
export async function ensureEnvironment(
  context: Context,
  interpreter?: Interpreter,
): Promise<PythonEnvironment> {
  const existing = await findEnvironment(context);
  if (existing) return existing;
  const base = interpreter ?? (await projectInterpreter(context));
  const { root } = context.workspace.root;
  const { createVenv } = await import("../python/venv.js");
  removeTree(join(root, ".venv"));
  const environment = createVenv(join(root, ".venv"), base);
  writeAtomic(join(root, ".pdm-python"), environment.interpreter.executable);
  context.reporter({ kind: "notice", message: `Created .venv with Python ${pythonVersion(base)}` });
  return environment;
}
