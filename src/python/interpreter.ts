/** Asks a Python interpreter for its version, paths and platform. That takes a process, so the answer is cached. */
import { readFileSync, realpathSync } from "node:fs";
import { release } from "node:os";
import { basename, join } from "node:path";
import type { MarkerEnvironment } from "../standards/marker/expression.js";
import { normalizeArch } from "../standards/platform.js";
import { admits, type Specifier } from "../standards/specifier.js";
import type { Runtime } from "../standards/tags.js";
import { makeVersion, parseVersion } from "../standards/version.js";
import type { Variables } from "../support/environment.js";
import { errorCode, TpdmError } from "../support/errors.js";
import { statIfExists, writeAtomic } from "../support/files.js";
import { lastLines } from "../support/process.js";

/** Where each kind of file in a wheel goes. A package's headers go in a directory of its name below `headers`. */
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
  /** Where a version manager's shim would be started, which decides what it leads to. */
  readonly cwd?: string | undefined;
}

const FORMAT = 2;

export async function probeInterpreter(path: string, options: ProbeOptions): Promise<Interpreter> {
  const { env, cacheFolder } = options;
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
  let answer = readCachedAnswer(entry, stamp);

  if (!answer) {
    const isScript = stats.size < 20_000 && readFileSync(real, "latin1").startsWith("#!");
    const target = isScript && (await import("./shims.js")).followShim(path, env, options.cwd ?? ".");
    if (target) return probeInterpreter(target, options);
    // mise's shims are links to mise itself, which goes by the name that it was called with.
    const isShim = isScript || !/py/i.test(basename(real));
    answer = await ask(isShim ? path : real, options);
    // A shim can lead elsewhere next time, so only a program that is its own interpreter is cached.
    if (answer !== "python2" && (isShim || realpathSync.native(answer.executable) !== real)) return answer;
    try {
      if (!isShim) writeAtomic(entry, JSON.stringify({ stamp, answer }));
    } catch {
      // A read-only cache only costs time here.
    }
  }
  if (answer === "python2") throw new TpdmError("bad-interpreter", `${path} is Python 2`);
  return { ...answer, executable: path };
}

/** Undefined where `probeInterpreter` would say that this is no working Python 3. */
export async function tryProbeInterpreter(
  path: string,
  options: ProbeOptions,
): Promise<Interpreter | undefined> {
  try {
    return await probeInterpreter(path, options);
  } catch (error) {
    if (errorCode(error) === "bad-interpreter") return undefined;
    throw error;
  }
}

type Answer = Interpreter | "python2";

function readCachedAnswer(entry: string, stamp: string): Answer | undefined {
  try {
    const cached = JSON.parse(readFileSync(entry, "utf8")) as { stamp: string; answer: Answer };
    return cached.stamp === stamp ? cached.answer : undefined;
  } catch {
    // An absent or damaged entry is made again.
    return undefined;
  }
}

async function ask(path: string, { env, cwd }: ProbeOptions): Promise<Answer> {
  const [{ execFile }, { default: source }] = await Promise.all([
    import("node:child_process"),
    import("./probe.py?raw"),
  ]);
  const failure = (detail: string | undefined): TpdmError =>
    new TpdmError("bad-interpreter", `${path} is not a working Python 3`, { detail });
  return new Promise((resolve, reject) => {
    const finish = (error: unknown, stdout: string, stderr: string): void => {
      try {
        const facts = JSON.parse(lastLines(stdout, 1)) as Interpreter;
        resolve({ ...facts, platform: { ...facts.platform, arch: normalizeArch(facts.platform.arch) } });
      } catch {
        if (stderr.includes("Unknown option: -I")) resolve("python2");
        else reject(failure(lastLines(stderr, 5) || errorCode(error)));
      }
    };
    try {
      // Loading execa would take longer than this process does, and it is on the path of every first sync.
      execFile(path, ["-I", "-c", source], { env, cwd, timeout: 30_000 }, finish).stdin?.end();
    } catch (error) {
      reject(failure(errorCode(error)));
    }
  });
}

/** PDM's name for the kind of interpreter, as in directory names and prompts: `3.12`, `3.13t`, `3.9-32`. */
export function pythonIdentifier({ python, freeThreaded, is64Bit, platform }: Interpreter): string {
  return `${python.join(".")}${freeThreaded ? "t" : ""}${platform.os === "windows" && !is64Bit ? "-32" : ""}`;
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
