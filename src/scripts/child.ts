/**
 * Runs one process in the foreground.
 *
 * The child stays in tpdm's process group, so it owns the terminal and gets Ctrl-C from there, once. SIGTERM
 * and SIGHUP are often sent to tpdm alone, so they are passed on. A shell dies of them without telling its
 * own children, so whatever the child leaves behind then is ended too.
 */
import { spawn } from "node:child_process";
import { constants } from "node:os";
import { IS_WINDOWS, type Variables } from "../support/environment.js";
import { errorCode, errorMessage, TpdmError } from "../support/errors.js";

export interface Launch {
  readonly program: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Variables;
  /** The arguments are already quoted for Windows. */
  readonly isVerbatim?: boolean;
}

export interface ChildOptions {
  /** Ends the child, after which the signal's reason is thrown. */
  readonly signal?: AbortSignal | undefined;
  /** Handle this process's signals while the child runs. Only the owner of the process may ask for that. */
  readonly relaySignals?: boolean | undefined;
  /** A file descriptor for both of the child's streams. It then has no input. */
  readonly output?: number | undefined;
}

export interface Exit {
  /** Death by signal N is 128 + N, as in a shell. */
  readonly code: number;
  /** The user asked for the run to end, so no further step should start. */
  readonly stopped: boolean;
}

export async function runChild(
  launch: Launch,
  { signal, relaySignals, output }: ChildOptions,
): Promise<Exit> {
  signal?.throwIfAborted();
  let isInterrupted = false;
  let ending: Promise<void> | undefined;
  let pid: number | undefined;
  const interrupt = (): void => {
    isInterrupted = true;
  };
  const end = (name: NodeJS.Signals): void => {
    const sent = import("./process-tree.js").then(({ endTree }) => (pid ? endTree(pid, name) : undefined));
    ending = Promise.all([ending, sent]).then(() => {});
  };
  // An abort for Ctrl-C needs no action: the terminal has told the child.
  const abort = (): void =>
    signal?.reason instanceof TpdmError && signal.reason.exitCode === 130 ? interrupt() : end("SIGTERM");
  const handlers = Object.entries(
    relaySignals
      ? { SIGINT: interrupt, [IS_WINDOWS ? "SIGBREAK" : "SIGQUIT"]: interrupt, SIGTERM: end, SIGHUP: end }
      : {},
  );
  for (const [name, handler] of handlers) process.on(name, handler);
  signal?.addEventListener("abort", abort);
  try {
    const code = await new Promise<number>((resolve, reject) => {
      const child = spawn(launch.program, launch.args, {
        cwd: launch.cwd,
        env: launch.env,
        stdio: output === undefined ? "inherit" : ["ignore", output, output],
        windowsVerbatimArguments: launch.isVerbatim ?? false,
      });
      pid = child.pid;
      child.on("error", reject).on("exit", (status, death) => {
        pid = undefined;
        resolve(death ? 128 + constants.signals[death] : (status ?? 1));
      });
    }).catch((error: unknown) => {
      throw cannotStart(launch.program, error);
    });
    await ending;
    signal?.throwIfAborted();
    // A program that takes Ctrl-C in its stride, as a REPL does, has not been stopped by it.
    return { code, stopped: ending !== undefined || code === 130 || (isInterrupted && code !== 0) };
  } finally {
    for (const [name, handler] of handlers) process.off(name, handler);
    signal?.removeEventListener("abort", abort);
  }
}

const START_ERRORS: Readonly<Record<string, readonly [reason: string, hint?: string]>> = {
  ENOENT: [
    "the interpreter on its #! line does not exist",
    "check that line and its line end; if the project has moved, run `tpdm sync --reinstall`",
  ],
  EACCES: ["permission denied"],
  E2BIG: ["its arguments or variables are longer than the system allows"],
};

function cannotStart(program: string, error: unknown): TpdmError {
  const [reason, hint] = START_ERRORS[errorCode(error) ?? ""] ?? [errorMessage(error)];
  return new TpdmError("cannot-start", `cannot start ${program}: ${reason}`, { hint, cause: error });
}
