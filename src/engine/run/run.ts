/** Runs tasks and programs in the project's environment. */
import { pdmSettings, requireProjectFile } from "../../project/project.js";
import { type PythonEnvironment, systemEnvironment } from "../../python/environment.js";
import { type ChildOptions, runChild } from "../../scripts/child.js";
import { prepareLaunch, type Site } from "../../scripts/launch.js";
import { type Runner, runHook, runNamed } from "../../scripts/runner.js";
import { SHARED, type TaskOptions, type TaskTable } from "../../scripts/task.js";
import { markAsTyped } from "../../scripts/variables.js";
import { lazy } from "../../support/async.js";
import type { Variables } from "../../support/environment.js";
import { ownCommand } from "../../support/runtime/installation.js";
import type { Context } from "../context.js";
import { ensureEnvironment, findEnvironment, projectInterpreter } from "../environments/environment.js";
import type { Additions } from "./additions.js";

export interface RunOptions extends Omit<ChildOptions, "signal" | "isLast"> {
  /** These win over the options of every task. */
  readonly overrides?: TaskOptions | undefined;
  readonly additions?: Additions | undefined;
  /** Is called before the first program starts in the project's own environment, which may have just been created. */
  readonly onEnvironment?: ((environment: PythonEnvironment, isNew: boolean) => Promise<void>) | undefined;
  /** The caller has more to do afterwards, so no program may take this process's place. */
  readonly isOneOfMany?: boolean | undefined;
  /** Instead of the project's. */
  readonly environment?: PythonEnvironment | undefined;
  /** Instead of the project's. */
  readonly tasks?: TaskTable | undefined;
}

export function projectTasks(context: Context): TaskTable {
  return new Map(pdmSettings(context.project).at("scripts").entries());
}

/** Runs a task with its hooks, a program or a Python file, and gives its exit code. */
export function runTask(
  context: Context,
  name: string,
  args: readonly string[] = [],
  options: RunOptions = {},
): Promise<number> {
  return runNamed(openRunner(context, options), name, args, options.overrides ?? {});
}

export function runHookTask(context: Context, name: string): Promise<void> {
  return runHook(openRunner(context, { output: context.hookOutput }), name);
}

/** Returns the environment for everything but a script with inline metadata. */
export async function runEnvironment(context: Context, options: RunOptions): Promise<PythonEnvironment> {
  if (options.environment) return options.environment;
  if (options.additions && hasAdditions(options))
    return (await import("./temporary-environment.js")).temporaryEnvironment(context, options.additions);
  requireProjectFile(context.project);
  let isNew = false;
  const environment = await ensureEnvironment(context, {
    async before() {
      isNew = true;
    },
  });
  await options.onEnvironment?.(environment, isNew);
  return environment;
}

function hasAdditions({ additions }: RunOptions): boolean {
  return !!(additions?.requirements?.length || additions?.python);
}

function openRunner(initial: Context, options: RunOptions): Runner {
  let context = initial;
  const { project, cwd, env, reporter, signal, skip } = context;
  let tasks = options.tasks ?? projectTasks(context);
  const isTemporary = hasAdditions(options);
  let variables: Variables = {};
  const projectEnvironment = lazy(async () => {
    const environment = await runEnvironment(context, options);
    // A task that calls `pdm run` must stay in the temporary environment.
    if (isTemporary && project.exists)
      variables = { PDM_PYTHON: environment.interpreter.executable, PDM_IN_VENV: undefined };
    return environment;
  });
  const site: Site = {
    root: project.root,
    cwd,
    env,
    reporter,
    taskNames: [...tasks.keys()].filter((name) => name !== SHARED),
    async environment(script) {
      if (script === undefined) return projectEnvironment();
      const { scriptEnvironment } = await import("./script-environment.js");
      const own = await scriptEnvironment(context, script, options.additions ?? {});
      return (
        own ??
        (isTemporary || project.document.at("project").exists
          ? projectEnvironment()
          : ambientEnvironment(context))
      );
    },
  };
  return {
    get tasks() {
      return tasks;
    },
    skip,
    reporter,
    placeholders: { pdm: ownCommand().map(markAsTyped), run_cwd: [markAsTyped(cwd)] },
    showHeader: context.config.get("scripts.show_header"),
    async reload() {
      context = await (await import("../reload-context.js")).reloadContext(context);
      tasks = options.tasks ?? projectTasks(context);
    },
    async launch(step) {
      const launch = await prepareLaunch(step, site);
      return runChild(isTemporary ? { ...launch, env: { ...launch.env, ...variables } } : launch, {
        signal,
        relaySignals: options.relaySignals,
        output: options.output,
        onOutput: options.onOutput,
        // With --no-cache, the temporary cache is still to be deleted.
        isLast: step.isLast && !options.isOneOfMany && !context.noCache,
      });
    },
  };
}

/** For a Python file outside any project, where no venv should be left behind. */
async function ambientEnvironment(context: Context): Promise<PythonEnvironment> {
  const active = await findEnvironment(context);
  if (active) return active;
  const interpreter = await projectInterpreter(context);
  return systemEnvironment(interpreter, interpreter.scheme);
}
