/**
 * Chooses the project's interpreter and environment, in PDM's order: `--venv`, `PDM_PYTHON` or `.pdm-python`,
 * the active venv, the project's venvs, and last a Python from this machine. All but the first must meet
 * `requires-python`. Every `tpdm run` comes through here, so whatever an existing venv does not need is
 * loaded late.
 */
import { join, resolve } from "node:path";
import { requiresPython } from "../../project/project.js";
import {
  condaRootOf,
  isUnfinished,
  ownEnvironment,
  type PythonEnvironment,
  pythonIn,
  systemEnvironment,
  venvRootOf,
} from "../../python/environment.js";
import {
  type Interpreter,
  meetsRequirement,
  probeInterpreter,
  pythonVersion,
  tryProbeInterpreter,
} from "../../python/interpreter.js";
import { recordedVenvRoot } from "../../python/venv-location.js";
import { formatSpecifier } from "../../standards/specifier.js";
import { findProgram, isEnabled, type Variables } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { isFolder, isInside, isSameFile } from "../../support/files.js";
import type { Context } from "../context.js";
import type { VenvOwner } from "./borrowed-venv.js";
import {
  environmentOwner,
  namedVenv,
  projectVenvs,
  savedPython,
  savePython,
  workingPython,
} from "./project-venvs.js";

export const PYPACKAGES = "__pypackages__";

interface Choice {
  readonly environment: PythonEnvironment;
  /** `given` by a flag or a variable; `found` among the project's venvs or on the machine. */
  readonly origin: "given" | "saved" | "active" | "found";
  /** The root of another project whose venv this is. */
  readonly lender?: string | undefined;
}

/** The environment that the project already has. Nothing is created or saved. */
export async function findEnvironment(context: Context): Promise<PythonEnvironment | undefined> {
  return (await choose(environmentOwner(context)))?.environment;
}

/** The interpreter that the project's environment has or would get. Nothing is created or saved. */
export async function projectInterpreter(context: Context): Promise<Interpreter> {
  return (await findEnvironment(context))?.interpreter ?? discover(context);
}

interface Creation {
  /** Instead of the project's. */
  readonly interpreter?: Interpreter;
  readonly before?: () => Promise<void>;
}

/** The project's environment, which is created if there is none. */
export async function ensureEnvironment(given: Context, creation: Creation = {}): Promise<PythonEnvironment> {
  const context = environmentOwner(given);
  const { environment, origin, lender } = (await choose(context)) ?? (await create(context, creation));
  if (environment.kind === "pypackages")
    (await import("../../python/pypackages.js")).createPypackages(environment);
  if (origin === "active" && !isInside(context.project.root, environment.root)) {
    const message = `Using the active environment ${environment.root}; PDM_IGNORE_ACTIVE_VENV=1 ignores it`;
    context.reporter({ kind: "notice", message });
  }
  if (origin === "found" && !context.ignoreSavedPython)
    savePython(context, environment.interpreter.executable);
  await repairIfMoved(context, environment);
  if (lender) {
    const message = `Using ${environment.root}, the environment of the project in ${lender}; \`tpdm use\` changes or confirms this`;
    context.reporter({ kind: "notice", message });
  }
  return environment;
}

/** The scripts of a venv name its place, so after a move they fail, and in a copy they run the original's Python. */
export async function repairIfMoved(context: Context, environment: PythonEnvironment): Promise<void> {
  const madeAt = environment.kind === "venv" ? recordedVenvRoot(environment.root) : undefined;
  if (madeAt !== undefined && madeAt !== environment.root && !isSameFile(madeAt, environment.root))
    await (await import("./moved-venv.js")).repairMovedVenv(environmentOwner(context), environment);
}

/** Where packages go when the project uses this very interpreter. */
export async function environmentFor(context: Context, interpreter: Interpreter): Promise<PythonEnvironment> {
  const { config, project, env } = environmentOwner(context);
  const own = ownEnvironment(interpreter);
  if (context.isGlobal) {
    if (isCondaBase(interpreter, env)) {
      throw new TpdmError(
        "conda-base",
        "the global project cannot use conda's base environment, which conda manages",
        {
          hint: "activate another environment, or choose a Python with `tpdm use -g`",
        },
      );
    }
    const scheme = config.get("global_project.user_site") ? interpreter.userScheme : interpreter.scheme;
    return own ?? systemEnvironment(interpreter, scheme);
  }
  if (own && config.get("python.use_venv")) return own;
  const { pypackagesEnvironment } = await import("../../python/pypackages.js");
  return pypackagesEnvironment(join(project.root, PYPACKAGES), interpreter, context.cacheFolder);
}

/** Removing packages from there can break conda itself. */
export function isCondaBase({ executable }: Interpreter, env: Variables): boolean {
  const root = condaRootOf(executable);
  return env.CONDA_DEFAULT_ENV === "base" && root !== undefined && root === env.CONDA_PREFIX;
}

async function choose(context: Context): Promise<Choice | undefined> {
  const { config, env, project } = context;
  if (context.venv !== undefined) {
    const interpreter = await probeInterpreter(
      workingPython(await namedVenv(context, context.venv)),
      context,
    );
    const environment = ownEnvironment(interpreter);
    return environment && { environment, origin: "given" };
  }

  const named = context.ignoreSavedPython ? undefined : await namedInterpreter(context);
  if (named) {
    const owner = env.PDM_PYTHON ? undefined : await otherOwner(context, named);
    const origin = env.PDM_PYTHON ? "given" : "saved";
    if (!owner?.isOriginal)
      return { environment: await environmentFor(context, named), origin, lender: owner?.root };
    const message = `.pdm-python was copied from ${owner.root}, so that project's environment is not used`;
    context.reporter({ kind: "warning", message });
  }

  if (config.get("python.use_venv") && !context.isGlobal) {
    const existing = await existingVenv(context);
    if (existing || !isFolder(join(project.root, PYPACKAGES))) return existing;
  }
  return { environment: await environmentFor(context, await discover(context)), origin: "found" };
}

async function otherOwner({ project }: Context, { executable }: Interpreter): Promise<VenvOwner | undefined> {
  const venv = isInside(project.root, executable) ? undefined : venvRootOf(executable);
  return venv ? (await import("./borrowed-venv.js")).findVenvOwner(venv, project) : undefined;
}

async function namedInterpreter(context: Context): Promise<Interpreter | undefined> {
  const { env, cwd } = context;
  const variable = env.PDM_PYTHON;
  const path = variable
    ? (findProgram(variable, env, cwd) ?? pythonIn(resolve(cwd, variable)) ?? variable)
    : savedPython(context);
  if (!path) return undefined;
  const verdict = await judge(context, path);
  if (typeof verdict !== "string") return verdict;
  // A deleted `.venv` is routine, and is simply made again.
  const kind = variable || !isInside(context.project.root, path) ? "warning" : "debug";
  context.reporter({ kind, message: `${variable ? "PDM_PYTHON" : ".pdm-python"} names ${path}, ${verdict}` });
  return undefined;
}

async function existingVenv(context: Context): Promise<Choice | undefined> {
  const { env } = context;
  const active = env.VIRTUAL_ENV || (env.CONDA_DEFAULT_ENV === "base" ? undefined : env.CONDA_PREFIX);
  if (active && !isEnabled(env.PDM_IGNORE_ACTIVE_VENV)) {
    const environment = await judgeVenv(context, resolve(context.cwd, active));
    if (typeof environment !== "string") return { environment, origin: "active" };
    context.reporter({ kind: "debug", message: `Not using the active ${active}, ${environment}` });
  }
  for await (const { root } of projectVenvs(context)) {
    const environment = await judgeVenv(context, root);
    if (typeof environment !== "string") return { environment, origin: "found" };
  }
  return undefined;
}

async function create(context: Context, { interpreter, before }: Creation): Promise<Choice> {
  const { createProjectVenv } = await import("./create-venv.js");
  await before?.();
  const base = interpreter ?? (await discover(context));
  // Another tpdm may have made the venv while this one waited for its turn.
  const environment = await createProjectVenv(context, { base }, (root) => judgeVenv(context, root));
  return { environment, origin: "found" };
}

async function discover(context: Context): Promise<Interpreter> {
  return (await import("./interpreters.js")).chooseInterpreter(context);
}

/** The interpreter, or a clause that says why the project cannot use it. */
async function judge(context: Context, path: string | undefined): Promise<Interpreter | string> {
  const interpreter = path && (await tryProbeInterpreter(path, context));
  if (!interpreter || isUnfinished(interpreter.executable)) return "whose Python is missing or broken";
  const required = requiresPython(context.project);
  if (meetsRequirement(interpreter, required)) return interpreter;
  return `whose Python ${pythonVersion(interpreter)} is outside requires-python "${formatSpecifier(required)}"`;
}

async function judgeVenv(context: Context, root: string): Promise<PythonEnvironment | string> {
  const verdict = await judge(context, pythonIn(root));
  return typeof verdict === "string"
    ? verdict
    : (ownEnvironment(verdict) ?? "which is not a virtual environment");
}
