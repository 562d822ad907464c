/**
 * Runs tasks and their hooks in order. Running a task `x` is
 *
 *     pre_script, pre_x, x, post_x, post_script
 *
 * and stops at the first failure, except that `post_script` still follows a failed `post_x`. Each step of a composite
 * task is run in the same way. A life-cycle hook has no hooks of its own, and its failure is an error.
 */
import { IS_WINDOWS } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import type { Exit } from "./child.js";
import { type Command, commandOf, stepsOf, type Words } from "./command.js";
import type { Placeholders } from "./placeholders.js";
import { joinWords } from "./shell-words.js";
import { allowsHook } from "./skip.js";
import {
  describeTask,
  findTask,
  mergeOptions,
  sharedOptions,
  type Task,
  type TaskOptions,
  type TaskTable,
} from "./task.js";
import { markAsTyped, removeMarks } from "./variables.js";

export interface Step {
  readonly command: Command;
  readonly options: TaskOptions;
  /** A task starts in the project's directory, and a plain command where the user is. */
  readonly isInTask: boolean;
  /** No step or hook follows, and this step's exit code is that of the whole run. */
  readonly isLast: boolean;
}

export interface Runner {
  readonly tasks: TaskTable;
  readonly skip: readonly string[];
  readonly placeholders: Omit<Placeholders, "args">;
  readonly showHeader: boolean;
  readonly reporter: Reporter;
  launch(step: Step): Promise<Exit>;
  /** Reads the tasks and the settings again, since the hook that has just run may have written them. */
  reload(): Promise<void>;
}

/** What a task takes over from those that called it. */
interface Caller {
  /** These win over the task's own. */
  readonly options: TaskOptions;
  /** The composite tasks under way, outermost first. */
  readonly chain: readonly string[];
  /** None of the callers has anything left to run. */
  readonly isLast: boolean;
}

const SUCCESS: Exit = { code: 0, stopped: false };

/** Runs the task of that name, or else the program, between `pre_run` and `post_run`. */
export async function runNamed(
  runner: Runner,
  name: string,
  args: readonly string[],
  options: TaskOptions,
): Promise<number> {
  await runHook(runner, "pre_run");
  const words: Words = [markAsTyped(name), ...args.map(markAsTyped)];
  const { code } = await runWords(runner, words, {
    options,
    chain: [],
    isLast: !willRun(runner, "post_run"),
  });
  await runHook(runner, "post_run");
  return code;
}

export async function runHook(runner: Runner, name: string, chain: readonly string[] = []): Promise<void> {
  // A `pre_script` that is made of other tasks would otherwise set itself off for ever.
  if (chain.includes(name)) return;
  const { code, stopped } = await runIfAllowed(runner, name, { options: {}, chain, isLast: false });
  if (code === 0) return;
  throw new TpdmError(
    "hook-failed",
    `the ${name} hook ${stopped ? "was stopped" : `failed with exit code ${code}`}`,
    {
      hint: stopped ? undefined : `pass --skip ${name} to go on without it`,
      exitCode: code,
    },
  );
}

async function runWords(runner: Runner, words: Words, caller: Caller): Promise<Exit> {
  const name = removeMarks(words[0]);
  if (runner.skip.includes(name)) return SUCCESS;
  const task = findTask(runner.tasks, name);
  if (!task) {
    const options = mergeOptions(sharedOptions(runner.tasks), caller.options);
    return runner.launch({
      command: { kind: "program", words },
      options,
      isInTask: caller.chain.length > 0,
      isLast: caller.isLast,
    });
  }
  refuseCycle(task, caller);
  await runHook(runner, "pre_script", caller.chain);
  const before = await runIfAllowed(runner, `pre_${name}`, caller);
  if (before.code !== 0 || before.stopped) return unfinished(before);
  const isLast = caller.isLast && !willRun(runner, `post_${name}`) && !willRun(runner, "post_script");
  const exit = await runBody(runner, task, words.slice(1), { ...caller, isLast });
  if (exit.code !== 0) return exit;
  const after = await runIfAllowed(runner, `post_${name}`, caller);
  await runHook(runner, "post_script", caller.chain);
  return { code: after.code, stopped: exit.stopped || after.stopped };
}

async function runIfAllowed(runner: Runner, name: string, caller: Caller): Promise<Exit> {
  const task = allowsHook(runner.skip, name) && findTask(runner.tasks, name);
  if (!task) return SUCCESS;
  refuseCycle(task, caller);
  const exit = await runBody(runner, task, [], { ...caller, isLast: false });
  // Nothing of the project is read after the hooks that end a run.
  if (exit.code === 0 && (name.startsWith("pre_") || caller.chain.length > 0)) await runner.reload();
  return exit;
}

function willRun(runner: Runner, hook: string): boolean {
  return runner.tasks.has(hook) && allowsHook(runner.skip, hook);
}

async function runBody(runner: Runner, task: Task, args: readonly string[], caller: Caller): Promise<Exit> {
  const values = { ...runner.placeholders, args };
  const options = mergeOptions(task.options, caller.options);
  if (runner.showHeader)
    runner.reporter({ kind: "notice", message: `Running ${task.name}: ${describeTask(task)}` });
  if (task.kind !== "composite") {
    const command = commandOf(task, values, IS_WINDOWS ? "cmd" : "sh");
    const line = command.kind === "shell" ? command.line : joinWords(command.words.map(removeMarks));
    runner.reporter({ kind: "debug", message: `${task.name}: ${line}` });
    return runner.launch({
      command,
      options: mergeOptions(sharedOptions(runner.tasks), options),
      isInTask: true,
      isLast: caller.isLast,
    });
  }
  let outcome = SUCCESS;
  const steps = stepsOf(task, values);
  for (const words of steps) {
    if (outcome.stopped) return unfinished(outcome);
    const isLast = caller.isLast && words === steps.at(-1) && outcome.code === 0;
    const exit = await runWords(runner, words, { options, chain: [...caller.chain, task.name], isLast });
    if (exit.code !== 0 && !task.keepGoing) return exit;
    outcome = { code: exit.code || outcome.code, stopped: exit.stopped };
  }
  return outcome;
}

/** A program may answer SIGTERM with success, but then the work that was to follow it is still undone. */
function unfinished(exit: Exit): Exit {
  return { ...exit, code: exit.code || 143 };
}

function refuseCycle(task: Task, { chain }: Caller): void {
  if (!chain.includes(task.name)) return;
  const cycle = [...chain.slice(chain.indexOf(task.name)), task.name];
  throw task.place.error(`is recursive: ${cycle.join(" -> ")}`, {
    hint:
      cycle.length === 2
        ? `to run the program ${task.name}, give the task another name or use cmd`
        : undefined,
  });
}
