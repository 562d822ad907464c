/** Times whole processes. */
import { spawn } from "node:child_process";
import { text } from "node:stream/consumers";
import type { Variables } from "../../src/support/environment.js";
import { lastLines } from "../../src/support/process.js";
import { systemPython } from "../helpers/machine.js";
import script from "./measure.py?raw";

export interface Sample {
  readonly seconds: number;
  /** The resident bytes of the largest process. */
  readonly peak: number;
}

/** A run that gave no time. The message is what the table shows in its place. */
export class NoResult extends Error {
  constructor(
    message: string,
    readonly detail = "",
  ) {
    super(message);
  }
}

export interface Measurement {
  /** One for each command. */
  readonly samples: readonly Sample[];
  /** For how many seconds the commands' own processes went on after the last command. */
  readonly lingered: number;
  readonly output: string;
}

interface Report {
  readonly runs: readonly (Sample & { readonly failed: boolean; readonly capped: boolean })[];
  readonly lingered: number;
}

/** Runs the commands with no pause between them, and stops any of them after `cap` seconds. */
export async function measure(
  commands: readonly (readonly string[])[],
  { cwd, env, cap }: { cwd: string; env: Variables; cap: number },
): Promise<Measurement> {
  const args = ["-ISc", script, String(cap), JSON.stringify(commands)];
  const child = spawn(systemPython().path, args, { cwd, env, stdio: ["ignore", "pipe", "pipe"] });
  const [report, output] = await Promise.all([text(child.stdout), text(child.stderr)]);
  const { runs, lingered }: Report = report ? JSON.parse(report) : { runs: [], lingered: 0 };
  const last = runs.at(-1);
  if (last?.capped) throw new NoResult(`over ${cap}`);
  if (!last || last.failed)
    throw new NoResult(
      "fails",
      `${commands[Math.max(0, runs.length - 1)]?.join(" ")}\n${lastLines(output, 12)}`,
    );
  return { samples: runs.map(({ seconds, peak }) => ({ seconds, peak })), lingered, output };
}

export function median(samples: readonly Sample[]): number {
  const sorted = samples.map(({ seconds }) => seconds).sort((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}
