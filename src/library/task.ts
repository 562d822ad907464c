/** Implements the library's `runTask`. */
import { closeSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { runTask as runInContext } from "../engine/run/run.js";
import { TpdmError } from "../support/errors.js";
import { lastLines } from "../support/process.js";
import { inProject, withScratchFolder } from "./call.js";
import type { ProjectOptions } from "./options.js";

export interface RunTaskOptions extends ProjectOptions {
  /** A task, a program or a Python file, as for `tpdm run`. */
  readonly name: string;
  readonly args?: readonly string[] | undefined;
  /** Hooks and tasks to leave out, as `--skip` takes them. */
  readonly skip?: readonly string[] | undefined;
  /**
   * Where the task's two streams go: into the result (the default) or to a file descriptor, and then it has
   * no input; or with `inherit` to this process's own, along with its input.
   */
  readonly output?: "capture" | "inherit" | number | undefined;
}

export interface TaskResult {
  /** If signal N killed the program, this is 128 + N. */
  readonly exitCode: number;
  /** Both streams, interleaved. Empty unless they were captured. */
  readonly output: string;
}

const LINES_OF_A_FAILED_HOOK = 20;

/** Runs a task with its hooks in the project's environment. A task that fails is a result, not an error. */
export function runTask(options: RunTaskOptions): Promise<TaskResult> {
  const { name, args, output = "capture" } = options;
  return inProject(options, async (context) => {
    const run = (descriptor?: number): Promise<number> =>
      runInContext(context, name, args, { output: descriptor });
    if (output !== "capture")
      return { exitCode: await run(output === "inherit" ? undefined : output), output: "" };
    // A file keeps the order of the two streams, and does not wait for a daemon that the task left behind.
    return withScratchFolder(async (folder) => {
      const file = join(folder, "output");
      const descriptor = openSync(file, "a");
      try {
        return { exitCode: await run(descriptor), output: readFileSync(file, "utf8") };
      } catch (error) {
        if (!(error instanceof TpdmError) || error.code !== "hook-failed") throw error;
        const detail = lastLines(readFileSync(file, "utf8"), LINES_OF_A_FAILED_HOOK);
        throw new TpdmError(error.code, error.message, { detail, exitCode: error.exitCode });
      } finally {
        closeSync(descriptor);
      }
    });
  });
}
