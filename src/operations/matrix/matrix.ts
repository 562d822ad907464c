/** Runs one task in each environment of a matrix. */
import { closeSync, mkdtempSync, openSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Context } from "../../engine/context.js";
import { projectTasks, runTask } from "../../engine/run/run.js";
import { pdmSettings, requireProjectFile } from "../../project/project.js";
import { pythonVersion } from "../../python/interpreter.js";
import { type Matrix, readMatrices, readMatrix } from "../../scripts/matrix.js";
import {
  environmentTasks,
  type MatrixEnvironment,
  type MatrixSelection,
  selectEnvironments,
} from "../../scripts/matrix-environments.js";
import { createLimiter, settleAll } from "../../support/async.js";
import { explainSystemError, TpdmError } from "../../support/errors.js";
import type { Reporter } from "../../support/events.js";
import { removeTree } from "../../support/files.js";
import { redact } from "../../support/redact.js";

export interface MatrixOptions extends MatrixSelection {
  /** With more than one job, each environment's output is collected in a file, and its task gets no input. */
  readonly jobs?: number | undefined;
  /** Start no further environment after a failure, whatever the matrix's `keep_going` says. */
  readonly fastFail?: boolean | undefined;
  readonly recreate?: boolean | undefined;
  onStart?(matrixEnv: MatrixEnvironment, isCollected: boolean): void;
  /** The file of collected output is deleted when this returns. Calls never overlap. */
  onEnd?(result: EnvironmentResult, outputFile: string | undefined): Promise<void> | void;
}

export interface EnvironmentResult {
  readonly matrixEnv: MatrixEnvironment;
  /** Undefined if the environment was never started. */
  readonly exitCode?: number | undefined;
  /** Why the environment could not be made, or the task could not be run in it. */
  readonly error?: TpdmError | undefined;
  readonly python?: string | undefined;
  readonly milliseconds: number;
}

export function projectMatrices(context: Context): Matrix[] {
  requireProjectFile(context.project);
  return readMatrices(pdmSettings(context.project).at("matrix"));
}

export function projectMatrix(context: Context, name: string): Matrix {
  requireProjectFile(context.project);
  return readMatrix(pdmSettings(context.project).at("matrix"), name);
}

/** The results are in the matrix's order. An environment's failure is a result, and not an error. */
export async function runMatrix(
  context: Context,
  name: string,
  [task, ...args]: readonly [string, ...string[]],
  options: MatrixOptions = {},
): Promise<EnvironmentResult[]> {
  const matrix = projectMatrix(context, name);
  const matrixEnvs = selectEnvironments(matrix, options);
  const { matrixVenvs } = await import("./matrix-venvs.js");
  const environmentOf = await matrixVenvs(context, options);
  const jobs = Math.min(options.jobs ?? 1, matrixEnvs.length);
  const [slot, announce] = [createLimiter(jobs), createLimiter(1)];
  const folder = jobs > 1 ? mkdtempSync(join(tmpdir(), "tpdm-matrix-")) : undefined;
  let isStopped = false;

  async function attempt(
    matrixEnv: MatrixEnvironment,
    output: number | undefined,
  ): Promise<Omit<EnvironmentResult, "matrixEnv" | "milliseconds">> {
    const own = output === undefined ? context : { ...context, reporter: reportInto(output) };
    let python: string | undefined;
    try {
      const environment = await environmentOf(matrixEnv, own.reporter);
      python = pythonVersion(environment.interpreter);
      // A task that calls `pdm run` must stay in the matrix's environment, and not go back to the project's own
      // environment.
      const env = { ...context.env, PDM_PYTHON: environment.interpreter.executable, PDM_IN_VENV: undefined };
      const tasks = environmentTasks(matrix, matrixEnv, projectTasks(context));
      return { python, exitCode: await runTask({ ...own, env }, task, args, { environment, tasks, output }) };
    } catch (thrown) {
      const error = explainSystemError(thrown);
      if (!(error instanceof TpdmError)) throw error;
      return { python, exitCode: error.exitCode, error: context.signal?.aborted ? undefined : error };
    }
  }

  async function runInEnvironment(matrixEnv: MatrixEnvironment, index: number): Promise<EnvironmentResult> {
    if (isStopped || context.signal?.aborted) return { matrixEnv, milliseconds: 0 };
    options.onStart?.(matrixEnv, folder !== undefined);
    const started = performance.now();
    const file = folder && join(folder, `${index}.log`);
    const output = file ? openSync(file, "a") : undefined;
    const outcome = await attempt(matrixEnv, output).finally(() => output !== undefined && closeSync(output));
    const result = { matrixEnv, ...outcome, milliseconds: performance.now() - started };
    if (result.exitCode !== 0 && (options.fastFail || !matrix.keepGoing)) isStopped = true;
    await announce(async () => options.onEnd?.(result, file));
    return result;
  }

  try {
    const results = await settleAll(
      matrixEnvs.map((matrixEnv, index) => slot(() => runInEnvironment(matrixEnv, index))),
    );
    context.signal?.throwIfAborted();
    return results;
  } finally {
    if (folder) removeTree(folder);
  }
}

function reportInto(file: number): Reporter {
  return ({ kind, message }) => {
    if (kind === "warning") writeSync(file, `warning: ${redact(message)}\n`);
    else if (message && (kind === "notice" || kind === "end")) writeSync(file, `${redact(message)}\n`);
  };
}
