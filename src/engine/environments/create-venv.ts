/** Makes one of the project's virtual environments, as the `venv.*` settings describe it. */
import { basename, join, relative } from "node:path";
import { ownEnvironment, type PythonEnvironment, pythonIn } from "../../python/environment.js";
import {
  type Interpreter,
  probeInterpreter,
  pythonIdentifier,
  pythonVersion,
} from "../../python/interpreter.js";
import { createVenv } from "../../python/venv.js";
import { refillVenvFolder, withVenvFolder } from "../../python/venv-folder.js";
import { TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { isInside } from "../../support/files.js";
import { capture, lastLines } from "../../support/process.js";
import type { Context } from "../context.js";
import { centralPrefix, environmentOwner } from "./project-venvs.js";

export interface VenvPlan {
  /** An interpreter, or the version that conda is to install. */
  readonly base: Interpreter | string;
  /** Its key. A named venv is kept in `venv.location`. */
  readonly name?: string | undefined;
  readonly conda?: boolean | undefined;
  readonly withPip?: boolean | undefined;
  readonly systemSitePackages?: boolean | undefined;
  readonly prompt?: string | undefined;
  readonly condaArguments?: readonly string[] | undefined;
}

/**
 * Decides what happens to an existing venv, while it is locked. Returns a venv to keep, or the reason for replacing
 * it.
 */
export type Occupied = (root: string) => Promise<PythonEnvironment | string>;

export async function createProjectVenv(
  given: Context,
  plan: VenvPlan,
  occupied: Occupied,
): Promise<PythonEnvironment> {
  const context = environmentOwner(given);
  const root = await venvLocation(context, plan);
  const shown = isInside(context.cwd, root) ? relative(context.cwd, root) : root;
  return withVenvFolder(root, context, async (state) => {
    if (state === "venv") {
      const verdict = await occupied(root);
      if (typeof verdict !== "string") return verdict;
      if (typeof plan.base !== "string" && isInside(root, plan.base.baseExecutable)) {
        throw new TpdmError(
          "venv-failed",
          `${shown} cannot be replaced by a venv that is created from its own Python`,
          {
            hint: "deactivate it, or name another Python",
          },
        );
      }
      context.reporter({ kind: "notice", message: `Replacing ${shown}, ${verdict}` });
    }
    const environment = await refillVenvFolder(root, () => build(context, root, plan));
    const message = `Created ${shown} with Python ${pythonVersion(environment.interpreter)}`;
    context.reporter({ kind: "notice", message });
    return environment;
  });
}

async function venvLocation({ config, project }: Context, { name, base }: VenvPlan): Promise<string> {
  if (name === undefined && config.get("venv.in_project")) return join(project.root, ".venv");
  const key = name ?? identifier(base);
  if (!/^[^\\/:*?"<>|\p{Cc}]+$/u.test(key)) {
    throw new TpdmError("invalid-name", `"${key}" cannot name a virtual environment`, {
      hint: "the name becomes part of a directory's name, so use letters, digits, dots and dashes",
    });
  }
  return join(config.folder("venv.location"), (await centralPrefix(project.root)) + key);
}

function identifier(base: Interpreter | string): string {
  return typeof base === "string" ? base : pythonIdentifier(base);
}

async function build(context: Context, root: string, plan: VenvPlan): Promise<PythonEnvironment> {
  const { config, project } = context;
  const { base, withPip = config.get("venv.with_pip") } = plan;
  if (typeof base === "string" || (plan.conda ?? config.get("venv.backend") === "conda")) {
    const packages = [
      `python=${typeof base === "string" ? base : base.python.join(".")}`,
      ...(withPip ? ["pip"] : []),
    ];
    const args = ["create", "--yes", "--prefix", root, ...packages, ...(plan.condaArguments ?? [])];
    await runStep(context, "Creating a conda environment", "conda", args);
    const made = ownEnvironment(await probeInterpreter(pythonIn(root) ?? root, context));
    if (!made) throw new TpdmError("venv-failed", `conda did not create an environment at ${root}`);
    return made;
  }

  const fields = { project_name: basename(project.root).toLowerCase(), python_version: identifier(base) };
  const prompt = (plan.prompt ?? config.get("venv.prompt")).replace(
    /\{(project_name|python_version)\}/g,
    (_, field: keyof typeof fields) => fields[field],
  );
  const environment = createVenv(root, base, { prompt, systemSitePackages: plan.systemSitePackages });
  if (withPip) {
    const args = ["-I", "-m", "ensurepip", "--default-pip"];
    const hint = "Debian and Ubuntu ship ensurepip in python3-venv; or add pip with `tpdm add --dev pip`";
    await runStep(context, "Installing pip", environment.interpreter.executable, args, hint);
  }
  return environment;
}

async function runStep(
  { env, signal, reporter }: Context,
  title: string,
  program: string,
  args: readonly string[],
  hint?: string,
): Promise<void> {
  const onLine = (message: string): void => reporter({ kind: "debug", message });
  const { exitCode, output } = await reportStage(reporter, title, () =>
    capture(program, args, { env, signal, onLine }),
  );
  if (exitCode !== 0)
    throw new TpdmError("venv-failed", `${title} failed`, { detail: lastLines(output, 10), hint });
}
