/** Asks an environment's Python about the installation behind it. The answer is never cached. */
import type { Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { capture, lastLines } from "../support/process.js";
import type { PythonEnvironment } from "./environment.js";
import source from "./installation.py?raw";

export interface InstallationFacts {
  /** Every site-packages directory that the Python imports from, in order. */
  readonly sites: readonly string[];
  /** What the distributor says to do instead of installing (PEP 668). Null if no other tool manages this Python. */
  readonly externalManagerAdvice: string | null;
}

export async function askInstallation(
  { interpreter: { executable } }: PythonEnvironment,
  { PYTHONPATH: _path, PYTHONHOME: _home, ...env }: Variables,
): Promise<InstallationFacts> {
  const { stdout, output } = await capture(executable, ["-c", source], { env });
  try {
    return JSON.parse(lastLines(stdout, 1)) as InstallationFacts;
  } catch {
    throw new TpdmError("bad-interpreter", `${executable} is not a working Python 3`, {
      detail: lastLines(output, 5),
    });
  }
}
