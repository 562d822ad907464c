/** Runs one process in the foreground, and waits for it. */
import { type ChildProcess, type SpawnOptions, type StdioOptions, spawn } from "node:child_process";
import { closeSync } from "node:fs";
import { constants } from "node:os";
import { errorCode, errorMessage, TpdmError } from "../support/errors.js";
import { replaceProcess } from "../support/runtime/own-process.js";
import { type Launch, lacksInterpreter, readCallerState, withCallerState } from "./caller.js";
import { openRelay } from "./signal-relay.js";

export interface ChildOptions {
  /** Ends the child, after which the signal's reason is thrown. */
  readonly signal?: AbortSignal | undefined;
  /** The child gets this process's signals, descriptors and limits. Only the owner of the process may ask for that. */
  readonly relaySignals?: boolean | undefined;
  /** With `relaySignals`: once the child has ended, tpdm has nothing to do but exit with its code. */
  readonly isLast?: boolean | undefined;
  /** A file descriptor for both of the child's streams. It then has no input. */
  readonly output?: number | undefined;
  /** Receives what the child prints, instead of the terminal. The child then has no input. */
  readonly onOutput?: ((descriptor: 1 | 2, chunk: Buffer) => void) | undefined;
}

export interface Exit {
  /** If signal N killed the child, this is 128 + N, as in a shell. */
  readonly code: number;
  /** The user asked for the run to end, so no further step should start. */
  readonly stopped: boolean;
}

const DRAIN_MS = 1000;

export async function runChild(given: Launch, options: ChildOptions): Promise<Exit> {
  const { signal, relaySignals, isLast, output, onOutput } = options;
  signal?.throwIfAborted();
  const caller = relaySignals ? readCallerState(given.env) : undefined;
  const { TPDM_CALLER: _, ...env } = given.env;
  // tpdm outlives a shell, so that it can end what the shell started.
  if (caller && isLast && !given.isShell && output === undefined && !onOutput)
    replaceProcess({ ...given, env });
  const launch = caller ? withCallerState({ ...given, env }, caller) : { ...given, env };
  const descriptors = caller?.descriptors ?? [];
  // The shell in between would report this as a bare "not found".
  if (launch.program !== given.program && lacksInterpreter(given)) throw cannotStart(given.program, "ENOENT");

  const relay = openRelay(caller?.ignoredSignals);
  // An abort for Ctrl-C needs no action, because the terminal has told the child.
  const abort = (): void => {
    if (!(signal?.reason instanceof TpdmError && signal.reason.exitCode === 130)) relay.end("SIGTERM");
  };
  signal?.addEventListener("abort", abort);
  let code: number;
  let received: ReadonlySet<NodeJS.Signals>;
  try {
    const child = spawnProgram(launch, {
      cwd: launch.cwd,
      env: launch.env,
      stdio: output === undefined ? inherit(descriptors, onOutput !== undefined) : ["ignore", output, output],
      windowsVerbatimArguments: launch.isVerbatim ?? false,
    });
    relay.setTarget(child.pid);
    // Whoever waits for the program to close a pipe or release a lock must not wait for tpdm's copy too.
    if (isLast) for (const descriptor of descriptors) closeSync(descriptor);
    child.stdout?.on("data", (chunk: Buffer) => onOutput?.(1, chunk));
    child.stderr?.on("data", (chunk: Buffer) => onOutput?.(2, chunk));
    code = await exitCodeOf(child);
    relay.setTarget(undefined);
    if (onOutput) await drain(child);
  } catch (error) {
    throw cannotStart(given.program, errorCode(error), error);
  } finally {
    relay.setTarget(undefined);
    received = await relay.finish();
    signal?.removeEventListener("abort", abort);
  }
  signal?.throwIfAborted();
  // A program that survives Ctrl-C, as a REPL does, has not been stopped by it.
  const isInterrupted = received.has("SIGINT") || received.has("SIGQUIT") || received.has("SIGBREAK");
  const isEnded = received.has("SIGTERM") || received.has("SIGHUP");
  return { code, stopped: isEnded || code === 130 || (isInterrupted && code !== 0) };
}

/** A script without a `#!` line goes to the shell. Node leaves that to the C library, and Bun reports an error. */
function spawnProgram({ program, args }: Launch, options: SpawnOptions): ChildProcess {
  try {
    return spawn(program, args, options);
  } catch (error) {
    if (errorCode(error) !== "ENOEXEC") throw error;
    return spawn("/bin/sh", [program, ...args], options);
  }
}

function inherit(descriptors: readonly number[], isPiped: boolean): StdioOptions {
  const standard = isPiped ? (["ignore", "pipe", "pipe"] as const) : [];
  return Array.from(
    { length: Math.max(2, ...descriptors) + 1 },
    (_, descriptor) =>
      standard[descriptor] ?? (descriptor <= 2 || descriptors.includes(descriptor) ? descriptor : "ignore"),
  );
}

/** A process that the child left running may hold the pipes open for ever, so the wait has a limit. */
function drain(child: ChildProcess): Promise<void> {
  if (child.stdout?.closed && child.stderr?.closed) return Promise.resolve();
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, DRAIN_MS);
    child.on("close", () => resolve(clearTimeout(timer)));
  });
}

function exitCodeOf(child: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    child
      .on("error", reject)
      .on("exit", (status, death) => resolve(death ? 128 + constants.signals[death] : (status ?? 1)));
  });
}

const START_ERRORS: Readonly<Record<string, readonly [reason: string, hint?: string]>> = {
  ENOENT: [
    "the interpreter on its #! line does not exist",
    "check that line and its line end; if the project has moved, run `tpdm sync --reinstall`",
  ],
  EACCES: ["permission denied"],
  E2BIG: ["its arguments or variables are longer than the system allows"],
};

function cannotStart(program: string, code: string | undefined, cause?: unknown): TpdmError {
  const [reason, hint] = START_ERRORS[code ?? ""] ?? [errorMessage(cause)];
  return new TpdmError("cannot-start", `cannot start ${program}: ${reason}`, { hint, cause });
}
