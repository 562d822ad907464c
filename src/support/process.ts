/** Runs a program and captures its output. */
import { findProgram, type Variables } from "./environment.js";
import { TpdmError } from "./errors.js";

export interface CaptureOptions {
  readonly env: Variables;
  readonly cwd?: string | undefined;
  readonly input?: string | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly timeoutMs?: number;
  /** Receives each line of either stream as it is printed. */
  readonly onLine?: ((line: string) => void) | undefined;
}

export interface Captured {
  /** Undefined if the program was killed or could not start. */
  readonly exitCode: number | undefined;
  readonly stdout: string;
  /** Both streams, interleaved. */
  readonly output: string;
}

/** Runs a program without a shell and collects what it prints. A non-zero exit is the caller's to judge. */
export async function capture(
  program: string,
  args: readonly string[],
  options: CaptureOptions,
): Promise<Captured> {
  const path = findProgram(program, options.env, options.cwd);
  if (!path) {
    throw new TpdmError("program-not-found", `cannot find the program ${program}`, {
      hint: "install it, and make sure that it is on PATH",
    });
  }
  const { execa } = await import("execa");
  const child = execa(path, args, {
    cwd: options.cwd,
    env: options.env,
    extendEnv: false,
    ...(options.input === undefined ? { stdin: "ignore" } : { input: options.input }),
    all: true,
    reject: false,
    cancelSignal: options.signal,
    timeout: options.timeoutMs,
  });
  if (options.onLine) {
    child.all.on("data", (chunk: Buffer) => {
      for (const line of String(chunk).trimEnd().split(/\r?\n/)) options.onLine?.(line);
    });
  }
  const result = await child;
  options.signal?.throwIfAborted();
  const output = result.all || (result.exitCode === undefined ? (result.shortMessage ?? "") : "");
  return { exitCode: result.exitCode, stdout: result.stdout ?? "", output };
}

export function lastLines(output: string, amount: number): string {
  return output.trimEnd().split(/\r?\n/).slice(-amount).join("\n");
}
