/** What a Python interpreter says about itself. Asking takes a process, so the answer is cached. */
import { readFileSync, realpathSync } from "node:fs";
import { release } from "node:os";
import { join } from "node:path";
import type { MarkerEnvironment } from "../standards/marker/expression.js";
import { normalizeArch } from "../standards/platform.js";
import { admits, type Specifier } from "../standards/specifier.js";
import type { Runtime } from "../standards/tags.js";
import { makeVersion, parseVersion } from "../standards/version.js";
import type { Variables } from "../support/environment.js";
import { TpdmError } from "../support/errors.js";
import { statIfExists, writeAtomic } from "../support/files.js";
import { lastLines } from "../support/process.js";

/** Where each kind of file in a wheel goes. A package's headers go in a folder of its name below `headers`. */
export type Scheme = Readonly<Record<"purelib" | "platlib" | "scripts" | "data" | "headers", string>>;

export interface Interpreter extends Runtime {
  /** The program to run. For a venv's Python that is the one in the venv. */
  readonly executable: string;
  /** The program that a new venv links to. */
  readonly baseExecutable: string;
  /** Of the installation, not of a venv. */
  readonly prefix: string;
  readonly is64Bit: boolean;
  readonly scheme: Scheme;
  readonly userScheme: Scheme;
  readonly markers: MarkerEnvironment;
}

export interface ProbeOptions {
  readonly env: Variables;
  readonly cacheFolder: string;
}

const FORMAT = 1;

export async function probeInterpreter(
  path: string,
  { env, cacheFolder }: ProbeOptions,
): Promise<Interpreter> {
  const stats = statIfExists(path);
  if (!stats?.isFile()) throw new TpdmError("bad-interpreter", `there is no Python at ${path}`);
  // Every venv that links to one installation shares its entry.
  const real = realpathSync.native(path);
  const stamp = [
    FORMAT,
    real,
    stats.size,
    stats.mtimeMs,
    stats.ctimeMs,
    release(),
    env.HOME,
    env.PYTHONUSERBASE,
  ].join();
  const entry = join(cacheFolder, "interpreters", `${real.replace(/\W/g, "_").slice(-150)}.json`);
  try {
    const cached = JSON.parse(readFileSync(entry, "utf8")) as { stamp: string; facts: Interpreter };
    if (cached.stamp === stamp) return { ...cached.facts, executable: path };
  } catch {
    // An absent or damaged entry is made again.
  }

  const isShim = stats.size < 20_000 && readFileSync(real, "latin1").startsWith("#!");
  const facts = await ask(isShim ? path : real, env);
  // A shim can lead elsewhere next time, so only a program that is its own interpreter is cached.
  if (isShim || realpathSync.native(facts.executable) !== real) return facts;
  try {
    writeAtomic(entry, JSON.stringify({ stamp, facts }));
  } catch {
    // A read-only cache only costs time here.
  }
  return { ...facts, executable: path };
}

async function ask(path: string, env: Variables): Promise<Interpreter> {
  const [{ execFile }, { default: source }] = await Promise.all([
    import("node:child_process"),
    import("./probe.py?raw"),
  ]);
  return new Promise((resolve, reject) => {
    // Loading execa would take longer than this process does, and it is on the path of every first sync.
    execFile(path, ["-I", "-c", source], { env, timeout: 30_000 }, (error, stdout, stderr) => {
      try {
        const facts = JSON.parse(lastLines(stdout, 1)) as Interpreter;
        resolve({ ...facts, platform: { ...facts.platform, arch: normalizeArch(facts.platform.arch) } });
      } catch {
        const detail = lastLines(stderr, 5) || error?.code?.toString();
        reject(new TpdmError("bad-interpreter", `${path} is not a working Python 3`, { detail }));
      }
    });
  });
}

/** Such as `3.12.1` or `3.14.0rc1`. */
export function pythonVersion(interpreter: Interpreter): string {
  return interpreter.markers.python_full_version.replace(/\+$/, "");
}

/** A pre-release counts as its release here, as it does for pip. */
export function meetsRequirement(interpreter: Interpreter, requiresPython: Specifier): boolean {
  return admits(
    requiresPython,
    makeVersion({ epoch: "0", release: parseVersion(pythonVersion(interpreter)).release }),
  );
}
