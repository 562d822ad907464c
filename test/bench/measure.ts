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

/** Times one whole process, and stops it after `cap` seconds. */
export async function measure(
  command: readonly string[],
  { cwd, env, cap }: { cwd: string; env: Variables; cap: number },
): Promise<Sample & { readonly output: string }> {
  const args = ["-ISc", script, String(cap), ...command];
  const child = spawn(systemPython().path, args, { cwd, env, stdio: ["ignore", "pipe", "pipe"] });
  const [report, output] = await Promise.all([text(child.stdout), text(child.stderr)]);
  const { seconds, peak, failed, capped } = report ? JSON.parse(report) : { failed: true };
  if (capped) throw new NoResult(`over ${cap}`);
  if (failed) throw new NoResult("fails", `${command.join(" ")}\n${lastLines(output, 12)}`);
  return { seconds, peak, output };
}

export function median(samples: readonly Sample[]): number {
  const sorted = samples.map(({ seconds }) => seconds).sort((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}
