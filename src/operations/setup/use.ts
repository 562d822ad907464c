/** Chooses the project's Python, for `tpdm use`. */
import { readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../../engine/context.js";
import { createProjectVenv } from "../../engine/environments/create-venv.js";
import { environmentFor, isCondaBase } from "../../engine/environments/environment.js";
import { findPythonsWithVenvs, noPython, VERSION_FILE } from "../../engine/environments/interpreters.js";
import {
  environmentOwner,
  namedVenv,
  replaceFile,
  savedPython,
  savePython,
  workingPython,
} from "../../engine/environments/project-venvs.js";
import { fireHook } from "../../engine/run/hooks.js";
import { shebang } from "../../installer/launchers.js";
import { requiresPython } from "../../project/project.js";
import { ownEnvironment, type PythonEnvironment, pythonIn } from "../../python/environment.js";
import {
  type Interpreter,
  meetsRequirement,
  probeInterpreter,
  pythonVersion,
  tryProbeInterpreter,
} from "../../python/interpreter.js";
import { createPypackages } from "../../python/pypackages.js";
import { overlaps, parsePythonRequest } from "../../python/request.js";
import { formatSpecifier } from "../../standards/specifier.js";
import { TpdmError } from "../../support/errors.js";
import { isFile, listFolder, writeAtomic } from "../../support/files.js";
import { readTextFile } from "../../support/text.js";
import { listOf } from "../../support/words.js";

export interface CandidateOptions {
  /** Stops at the best match, so that the other Pythons need not be started. */
  readonly onlyFirst?: boolean | undefined;
  /** Download one if the machine has none. */
  readonly install?: boolean | undefined;
}

/** The Pythons that `wanted` could mean and that the project can use, best first. */
export async function usablePythons(
  context: Context,
  wanted: string | undefined,
  { onlyFirst, install }: CandidateOptions,
): Promise<[Interpreter, ...Interpreter[]]> {
  const required = requiresPython(context.workspace.root);
  const usable: Interpreter[] = [];
  const unsuitable: Interpreter[] = [];
  for await (const interpreter of findPythonsWithVenvs(context, wanted)) {
    (meetsRequirement(interpreter, required) ? usable : unsuitable).push(interpreter);
    if (onlyFirst && usable.length > 0) break;
  }
  const [best, ...others] = usable;
  if (best) return [best, ...others];

  const request = wanted ? parsePythonRequest(wanted) : undefined;
  const couldFit = !wanted || (request && overlaps(request, required));
  if (!couldFit) throw outsideRequirement(context, unsuitable[0] ? pythonVersion(unsuitable[0]) : wanted);
  if (install && !context.offline && !context.isGlobal) {
    return [
      await (await import("../../engine/environments/install-python.js")).installPython(context, {
        request,
        forProject: true,
      }),
    ];
  }
  const needs = [
    wanted && `is ${wanted}`,
    required.clauses.length > 0 && `meets requires-python "${formatSpecifier(required)}"`,
  ];
  throw await noPython(context, listOf(needs.filter((need) => typeof need === "string")) || "works", wanted);
}

export async function venvInterpreter(context: Context, key: string): Promise<Interpreter> {
  const interpreter = await probeInterpreter(workingPython(await namedVenv(context, key)), context);
  if (meetsRequirement(interpreter, requiresPython(context.workspace.root))) return interpreter;
  throw outsideRequirement(context, pythonVersion(interpreter));
}

/** Makes it the project's Python, with a venv if the settings ask for one, and fires `post_use`. */
export async function usePython(
  given: Context,
  chosen: Interpreter,
  { versionFile }: { readonly versionFile: boolean },
): Promise<PythonEnvironment> {
  const context = environmentOwner(given);
  const { config, env, project, reporter } = context;
  const needsVenv = config.get("python.use_venv") && (!ownEnvironment(chosen) || isCondaBase(chosen, env));
  const environment = needsVenv
    ? await createProjectVenv(context, { base: chosen }, (root) => keepIfMadeFrom(context, root, chosen))
    : await environmentFor(context, chosen);
  if (environment.kind === "pypackages") {
    createPypackages(environment);
    repointScripts(environment, savedPython(context));
  }

  savePython(context, environment.interpreter.executable);
  if (versionFile && config.get("python.use_python_version")) {
    replaceFile(join(project.root, VERSION_FILE), `${environment.interpreter.python.join(".")}\n`);
  }
  if (env.PDM_PYTHON)
    reporter({ kind: "warning", message: "PDM_PYTHON is set, and takes precedence over this choice" });
  reporter({
    kind: "notice",
    message: `Using Python ${pythonVersion(chosen)} at ${environment.interpreter.executable}`,
  });
  await fireHook({ ...given, venv: undefined, ignoreSavedPython: false }, "post_use");
  return environment;
}

/** The Python that the user last picked from several for this request, if it is still among them. */
export function rememberedPick(
  context: Context,
  wanted: string,
  among: readonly Interpreter[],
): Interpreter | undefined {
  const path = readTextFile(pickFile(context, wanted))?.text;
  return among.find(({ executable }) => executable === path);
}

export function rememberPick(context: Context, wanted: string, { executable }: Interpreter): void {
  writeAtomic(pickFile(context, wanted), executable);
}

function pickFile({ cacheFolder }: Context, wanted: string): string {
  return join(cacheFolder, "interpreters", `picked-${encodeURIComponent(wanted).replaceAll("*", "x")}`);
}

function outsideRequirement({ workspace }: Context, version: string): TpdmError {
  const required = formatSpecifier(requiresPython(workspace.root));
  return new TpdmError("no-python", `Python ${version} is outside requires-python "${required}"`, {
    hint: `choose another Python, or widen requires-python in ${workspace.root.document.source.place}`,
  });
}

/** Choosing the Python that a venv already has must not cost its packages. */
async function keepIfMadeFrom(
  context: Context,
  root: string,
  base: Interpreter,
): Promise<PythonEnvironment | string> {
  const present = await tryProbeInterpreter(pythonIn(root) ?? root, context);
  if (!present) return "whose Python is missing or broken";
  const isSame = realpathSync.native(present.baseExecutable) === realpathSync.native(base.baseExecutable);
  return (isSame && ownEnvironment(present)) || `which has Python ${pythonVersion(present)}`;
}

/** The scripts in `__pypackages__` name the Python that they were installed for. */
function repointScripts({ scheme, interpreter }: PythonEnvironment, previous: string | undefined): void {
  if (!previous || previous === interpreter.executable) return;
  const [before, after] = [Buffer.from(shebang(previous)), Buffer.from(shebang(interpreter.executable))];
  for (const path of listFolder(scheme.scripts)
    .map((name) => join(scheme.scripts, name))
    .filter(isFile)) {
    const script = readFileSync(path);
    if (script.indexOf(before) === 0)
      writeAtomic(path, Buffer.concat([after, script.subarray(before.length)]));
  }
}
