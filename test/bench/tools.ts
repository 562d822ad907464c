/** Says how each tool is asked to do each job. */
import { execFileSync } from "node:child_process";
import { join, resolve } from "node:path";
import type { Variables } from "../../src/support/environment.js";
import { REPOSITORY, TPDM_BIN } from "../helpers/machine.js";
import { installPeers, installTools } from "../helpers/python-tools.js";
import type { Job } from "./rows.js";

export const TITLES = {
  tpdm: "tpdm",
  uv: "uv",
  "uv-compile": "uv --compile-bytecode",
  npm: "npm package",
  previous: "previous release",
  poetry: "Poetry",
  pdm: "PDM",
} as const;
export type ToolName = keyof typeof TITLES;
export const TOOL_NAMES = Object.keys(TITLES) as ToolName[];

/** These take minutes, so they get few runs, and no ratio is taken with them. */
export const SLOW_TOOLS: readonly ToolName[] = ["poetry", "pdm"];

export interface Tool {
  readonly name: ToolName;
  readonly program: readonly string[];
  readonly lockFile: string;
  /** The arguments for each job that it can do. */
  readonly jobs: Readonly<Partial<Record<Job, readonly string[]>>>;
  /** Matches its output if it built a package, which a run with a warm cache must not. */
  readonly building?: RegExp;
  /** `index` is undefined for PyPI itself. */
  variables(index: string | undefined): Variables;
  /** What it needs at the end of a workload's pyproject.toml. */
  settings(index: string | undefined, project: string): string;
}

export interface ToolPaths {
  readonly executable?: string | undefined;
  /** A checkout of the previous release, after `npm ci`. */
  readonly previous?: string | undefined;
}

export const UV_BUILDING = /^ *Buil(ding|t) /m;

const IMPORT = ["python", "-c", "import pandas, sklearn.linear_model, matplotlib.pyplot"];
const COMMON_JOBS = {
  lock: ["lock"],
  add: ["add", "pandas"],
  check: ["lock", "--check"],
  run: ["run", "true"],
  import: ["run", ...IMPORT],
};

const LIKE_PDM = {
  lockFile: "pdm.lock",
  jobs: { ...COMMON_JOBS, sync: ["sync"], install: ["install"], list: ["list"], task: ["run", "nothing"] },
  variables: (index) => ({ PDM_PYPI_URL: index, PDM_CHECK_UPDATE: "false" }),
  settings: () => '[tool.pdm.scripts]\nnothing = "true"\n',
} satisfies Partial<Tool>;

/** Without `--frozen` and `--no-sync`, uv would also check its lockfile and sync, which is a larger job. */
function likeUv(syncFlags: readonly string[]): Omit<Tool, "name" | "program"> {
  return {
    lockFile: "uv.lock",
    jobs: {
      ...COMMON_JOBS,
      sync: ["sync", "--frozen", "--all-groups", ...syncFlags],
      install: ["sync", "--all-groups", ...syncFlags],
      list: ["pip", "list"],
      run: ["run", "--no-sync", "true"],
      import: ["run", "--no-sync", ...IMPORT],
    },
    building: UV_BUILDING,
    variables: (index) => ({ UV_DEFAULT_INDEX: index, UV_PYTHON_DOWNLOADS: "never" }),
    settings: () => "",
  };
}

const LIKE_POETRY = {
  lockFile: "poetry.lock",
  jobs: {
    ...COMMON_JOBS,
    sync: ["sync", "--all-groups"],
    install: ["sync", "--all-groups"],
    check: ["check", "--lock"],
    list: ["show"],
  },
  variables: () => ({ POETRY_VIRTUALENVS_IN_PROJECT: "true", POETRY_KEYRING_ENABLED: "false" }),
  settings: (index, project) =>
    `[tool.poetry]\npackage-mode = ${project.includes("[build-system]")}\n` +
    (index ? `\n[[tool.poetry.source]]\nname = "recording"\nurl = "${index}/"\n` : ""),
} satisfies Partial<Tool>;

/** Builds or installs the tool if need be. */
export async function loadTool(name: ToolName, { executable, previous = "" }: ToolPaths): Promise<Tool> {
  switch (name) {
    case "tpdm":
      return { ...LIKE_PDM, name, program: [executable ? resolve(executable) : buildExecutable()] };
    case "npm":
      return { ...LIKE_PDM, name, program: [process.execPath, TPDM_BIN] };
    case "previous":
      return { ...LIKE_PDM, name, program: [process.execPath, resolve(previous, "bin", "tpdm.cjs")] };
    case "pdm":
      return { ...LIKE_PDM, name, program: [(await installPeers())("pdm")] };
    case "uv":
      return { ...likeUv([]), name, program: [(await installPeers())("uv")] };
    case "uv-compile":
      return { ...likeUv(["--compile-bytecode"]), name, program: [(await installPeers())("uv")] };
    case "poetry":
      return { ...LIKE_POETRY, name, program: [(await installTools("poetry==2.5.1"))("poetry")] };
  }
}

export function toolVersion({ program: [program = "", ...args] }: Tool): string {
  const printed = execFileSync(program, [...args, "--version"], { encoding: "utf8" });
  return /\d+(\.\d+)+/.exec(printed)?.[0] ?? printed.trim();
}

function buildExecutable(): string {
  const folder = join(REPOSITORY, ".cache", "bench", "release");
  const script = join(REPOSITORY, ".config", "release", "main.mjs");
  execFileSync(process.execPath, [script, "--executable-only", "--out", folder], {
    stdio: ["ignore", "ignore", "inherit"],
  });
  return join(folder, "tpdm");
}
