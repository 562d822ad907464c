/**
 * A project in a temporary folder, with a home, caches and settings of its own.
 *
 *     const index = await startIndex([{ name: "a", version: "1.0" }]);
 *     const box = createSandbox({ index, files: { "pyproject.toml": pyproject({ dependencies: ["a"] }) } });
 *     await box.ok("install");
 *     expect(await box.installed()).toEqual({ a: "1.0" });
 */
import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { parse, stringify } from "smol-toml";
import type { Variables } from "../../src/support/environment.js";
import { removeTree } from "../../src/support/files.js";
import { cleanUpLater } from "./cleanup.js";
import { isolatedVariables, networkVariables, TPDM_BIN, TPDM_COMMAND, venvProgram } from "./machine.js";
import type { Files } from "./packages.js";

export { systemPython } from "./machine.js";

/** Only a privileged process could listen on this port, so a connection is refused at once. */
const DEAD_SERVER = "http://127.0.0.1:1";

export interface SandboxOptions {
  /** The default index: a loopback one, or PyPI itself (in pdm-compat/ only). Without one, none answers. */
  readonly index?: { readonly url: string } | "pypi";
  readonly files?: Files;
  readonly env?: Variables;
  /** The name of the project's folder. */
  readonly folder?: string;
}

export interface RunOptions {
  /** Relative to the project. */
  readonly cwd?: string;
  /** Added to the sandbox's variables; undefined unsets one. */
  readonly env?: Variables;
  /** The whole of standard input. */
  readonly input?: string;
}

export interface Outcome {
  /** -1 if a signal ended the process. */
  readonly code: number;
  readonly signal: NodeJS.Signals | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface Running {
  readonly child: ChildProcessWithoutNullStreams;
  readonly done: Promise<Outcome>;
  /** Settles when either stream has shown `text`, and rejects if the process ends first. */
  waitFor(text: string): Promise<void>;
}

export interface LockDocument {
  readonly metadata: { groups: string[]; strategy: string[]; content_hash: string } & Record<string, unknown>;
  readonly package: ({
    name: string;
    version: string;
    extras?: string[];
    groups?: string[];
    marker?: string;
    dependencies?: string[];
    files?: { file?: string; url?: string; hash: string }[];
  } & Record<string, unknown>)[];
}

/** Words, and then perhaps options. */
export type Arguments = readonly string[] | readonly [...string[], RunOptions];

export class Sandbox {
  /** Holds the project and the home folder. */
  readonly root: string = temporaryFolder();
  readonly home: string = join(this.root, "home");
  readonly project: string;
  /** May be changed between commands. */
  readonly env: Record<string, string | undefined>;

  constructor({ index, files = {}, env, folder = "project" }: SandboxOptions) {
    this.project = join(this.root, folder);
    this.env = {
      ...isolatedVariables(this.home),
      ...(index === "pypi" ? networkVariables() : { PDM_PYPI_URL: index?.url ?? `${DEAD_SERVER}/simple` }),
      TPDM_PYTHON_INSTALL_MIRROR: DEAD_SERVER,
      // A process in the background would write to the cache while a test looks at it, or deletes it.
      TPDM_BYTECODE_CACHE: "off",
      ...env,
    };
    mkdirSync(this.home);
    mkdirSync(this.project, { recursive: true });
    this.write(files);
  }

  path(...parts: string[]): string {
    return resolve(this.project, ...parts);
  }

  write(files: Files): void;
  write(path: string, content: string | Uint8Array): void;
  write(target: Files | string, content: string | Uint8Array = ""): void {
    for (const [path, data] of Object.entries(typeof target === "string" ? { [target]: content } : target)) {
      mkdirSync(dirname(this.path(path)), { recursive: true });
      writeFileSync(this.path(path), data);
    }
  }

  read(path: string): string {
    return readFileSync(this.path(path), "utf8");
  }

  exists(path: string): boolean {
    return existsSync(this.path(path));
  }

  remove(path: string): void {
    removeTree(this.path(path));
  }

  toml<T = Record<string, unknown>>(path: string): T {
    return parse(this.read(path)) as T;
  }

  lock(path = "pdm.lock"): LockDocument {
    const { metadata, package: packages = [] } = this.toml<LockDocument>(path);
    return { metadata, package: packages };
  }

  /** The version of each package in the lockfile. */
  locked(path = "pdm.lock"): Record<string, string> {
    return Object.fromEntries(this.lock(path).package.map(({ name, version }) => [name, version]));
  }

  tpdm(...args: Arguments): Promise<Outcome> {
    return this.run(...TPDM_COMMAND, ...args);
  }

  /** Runs the npm package even in a test run of the executable, for a test that reaches into Node. */
  onNode(...args: Arguments): Promise<Outcome> {
    return this.run(process.execPath, TPDM_BIN, ...args);
  }

  /** Runs tpdm, and fails with its output unless it succeeds. */
  async ok(...args: Arguments): Promise<Outcome> {
    return succeeded(await this.tpdm(...args));
  }

  /** Starts tpdm with its standard input open. */
  spawn(...args: Arguments): Running {
    return this.start(...TPDM_COMMAND, ...args);
  }

  run(program: string, ...args: Arguments): Promise<Outcome> {
    const { child, done } = this.start(program, ...args);
    child.stdin.end();
    return done;
  }

  start(program: string, ...args: Arguments): Running {
    const [words, { cwd = ".", env, input }] = splitArguments(args);
    const child = spawn(program, words, { cwd: this.path(cwd), env: { ...this.env, ...env } });
    // A command that never reads its input may have closed it already.
    child.stdin.on("error", () => {});
    if (input !== undefined) child.stdin.write(input);
    cleanUpLater(() => child.kill("SIGKILL"));
    return watch(child);
  }

  /** What `code` prints in the venv's Python, trimmed. */
  async python(code: string, venv = ".venv"): Promise<string> {
    return succeeded(await this.run(venvProgram(this.path(venv), "python"), "-c", code)).stdout.trim();
  }

  /** The version of each distribution that the venv's Python finds, by normalised name. */
  async installed(venv = ".venv"): Promise<Record<string, string>> {
    const code = `import importlib.metadata as m, json, re, sys
del sys.path[0]
print(json.dumps({re.sub(r"[-_.]+", "-", d.metadata["Name"]).lower(): d.version for d in m.distributions()}))`;
    return JSON.parse(await this.python(code, venv));
  }
}

export function createSandbox(options: SandboxOptions = {}): Sandbox {
  return new Sandbox(options);
}

export function splitArguments(args: readonly (string | RunOptions)[]): [string[], RunOptions] {
  return [args.filter((arg) => typeof arg === "string"), args.find((arg) => typeof arg !== "string") ?? {}];
}

export function temporaryFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "tpdm-test-")));
  cleanUpLater(() => removeTree(folder));
  return folder;
}

export function succeeded(outcome: Outcome): Outcome {
  if (outcome.code === 0) return outcome;
  throw new Error(`exited with ${outcome.signal ?? outcome.code}\n${outcome.stdout}${outcome.stderr}`);
}

/** A pyproject.toml for a project that is not itself installed. `rest` is TOML for further tables. */
export function pyproject(project: Readonly<Record<string, unknown>> = {}, rest = ""): string {
  const table = { name: "demo", version: "0.1.0", "requires-python": ">=3.8", dependencies: [], ...project };
  return `${stringify({ project: table }).trimEnd()}\n\n[tool.pdm]\ndistribution = false\n${rest && `\n${rest}`}`;
}

function watch(child: ChildProcessWithoutNullStreams): Running {
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text: string) => {
      output[name] += text;
    });
  }
  const done = new Promise<Outcome>((settle, reject) => {
    child.on("error", reject).on("close", (code, signal) => settle({ code: code ?? -1, signal, ...output }));
  });
  const waitFor = (text: string): Promise<void> =>
    new Promise((settle, reject) => {
      const look = (): void => {
        if (output.stdout.includes(text) || output.stderr.includes(text)) settle();
      };
      look();
      child.stdout.on("data", look);
      child.stderr.on("data", look);
      done.then(() => reject(new Error(`never printed "${text}"\n${output.stdout}${output.stderr}`)), reject);
    });
  return { child, done, waitFor };
}
