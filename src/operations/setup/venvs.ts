/** Creates and deletes virtual environments, for `tpdm venv`. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../../engine/context.js";
import { createProjectVenv, type VenvPlan } from "../../engine/environments/create-venv.js";
import { chooseInterpreter, findPythons, noPython } from "../../engine/environments/interpreters.js";
import { SAVED_PYTHON_FILE, savedPython } from "../../engine/environments/project-venvs.js";
import { requiresPython } from "../../project/project.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { type Interpreter, meetsRequirement, pythonVersion } from "../../python/interpreter.js";
import { parsePythonRequest } from "../../python/request.js";
import { folderState, removeVenvFolder } from "../../python/venv-folder.js";
import { formatSpecifier } from "../../standards/specifier.js";
import { TpdmError } from "../../support/errors.js";
import { isInside, listFolder } from "../../support/files.js";

export interface VenvRequest extends Omit<VenvPlan, "base"> {
  /** A version or a path; by default, the Python that the project would choose. */
  readonly python?: string | undefined;
  readonly force?: boolean | undefined;
}

export async function addVenv(
  context: Context,
  { python, force, ...plan }: VenvRequest,
): Promise<PythonEnvironment> {
  const isCondaVersion = plan.conda && python !== undefined && /^[\d.]+$/.test(python);
  const base = isCondaVersion ? python : await baseFor(context, python);
  const environment = await createProjectVenv(context, { ...plan, base }, async (root) => {
    if (force) return "as --force asks";
    throw new TpdmError("venv-exists", `${root} already exists`, { hint: "add --force to replace it" });
  });
  const required = requiresPython(context.workspace.root);
  if (!meetsRequirement(environment.interpreter, required)) {
    const message = `Python ${pythonVersion(environment.interpreter)} is outside requires-python "${formatSpecifier(required)}"`;
    context.reporter({ kind: "warning", message });
  }
  return environment;
}

/** Deletes it, and forgets it if it was the project's choice. */
export async function deleteVenv(context: Context, root: string): Promise<void> {
  const kept = await removeVenvFolder(root, context);
  const saved = savedPython(context);
  if (saved && isInside(root, saved))
    rmSync(join(context.workspace.root.root, SAVED_PYTHON_FILE), { force: true });
  context.reporter({ kind: "notice", message: `Removed ${root}` });
  for (const path of kept)
    context.reporter({
      kind: "notice",
      message: `Kept ${path}, because a checkout there may hold your work`,
    });
}

/** Those of every project. Whatever else `venv.location` holds is left out. */
export function centralVenvs({ config }: Context): string[] {
  const parent = config.folder("venv.location");
  return listFolder(parent)
    .map((name) => join(parent, name))
    .filter((root) => ["venv", "unfinished"].includes(folderState(root)));
}

async function baseFor(context: Context, wanted: string | undefined): Promise<Interpreter> {
  if (!wanted) return chooseInterpreter(context);
  for await (const interpreter of findPythons(context, wanted)) return interpreter;
  if (context.offline) throw await noPython(context, `is ${wanted}`, wanted);
  return (await import("../../engine/environments/install-python.js")).installPython(context, {
    request: parsePythonRequest(wanted),
  });
}
