/** A sandbox whose programs are Windows programs. They run under Wine unless this is Windows. */
import { join } from "node:path";
import { IS_WINDOWS } from "../../src/support/environment.js";
import { REPOSITORY, TPDM_BIN } from "../helpers/machine.js";
import {
  type Arguments,
  type Outcome,
  Sandbox,
  type SandboxOptions,
  splitArguments,
  succeeded,
} from "../helpers/sandbox.js";
import { runUnderWine, WINE_NODE, winePath } from "./wine.js";

export const RUNTIMES = ["Node", "the executable"] as const;
type Runtime = (typeof RUNTIMES)[number];

/** Returns the path by which Windows programs know a file. */
export function windowsPath(path: string): string {
  return IS_WINDOWS ? path : winePath(path);
}

const COMMANDS: Readonly<Record<Runtime, readonly [string, ...string[]]>> = {
  Node: [IS_WINDOWS ? process.execPath : WINE_NODE, windowsPath(TPDM_BIN)],
  "the executable": [windowsPath(join(REPOSITORY, ".cache", "windows", "tpdm.exe"))],
};

export class WindowsBox extends Sandbox {
  constructor(
    private readonly runtime: Runtime,
    options: SandboxOptions = {},
  ) {
    super(options);
    if (IS_WINDOWS) return;
    for (const name of Object.keys(this.env))
      if (!/^T?PDM_/.test(name) && !(name in (options.env ?? {}))) delete this.env[name];
    Object.assign(this.env, {
      USERPROFILE: winePath(this.home),
      LOCALAPPDATA: winePath(join(this.home, "local")),
      APPDATA: winePath(join(this.home, "roaming")),
      TPDM_CODE_CACHE: winePath(join(REPOSITORY, ".cache", "code")),
    });
  }

  override tpdm(...args: Arguments): Promise<Outcome> {
    return this.run(...COMMANDS[this.runtime], ...args);
  }

  override run(program: string, ...args: Arguments): Promise<Outcome> {
    if (IS_WINDOWS) return super.run(program, ...args);
    const [words, { cwd = ".", env }] = splitArguments(args);
    return runUnderWine({
      program,
      args: words,
      cwd: winePath(this.path(cwd)),
      env: { ...this.env, ...env },
    });
  }

  /** Runs a program of the venv. */
  script(name: string, ...args: Arguments): Promise<Outcome> {
    return this.run(windowsPath(this.path(".venv", "Scripts", `${name}.exe`)), ...args);
  }

  override async python(code: string): Promise<string> {
    return succeeded(await this.script("python", "-c", code)).stdout.trim();
  }
}
