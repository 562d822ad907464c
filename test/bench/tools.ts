/** How each tool is asked to do each job. */
import type { Variables } from "../../src/support/environment.js";
import { TPDM_BIN } from "../helpers/machine.js";
import { installPeers, installTools } from "../helpers/python-tools.js";
import type { Job } from "./rows.js";

export const TOOL_NAMES = ["tpdm", "uv", "poetry", "pdm"] as const;
export type ToolName = (typeof TOOL_NAMES)[number];

export interface Tool {
  readonly name: ToolName;
  readonly title: string;
  /** Whether it takes minutes, and so gets few runs. */
  readonly slow: boolean;
  readonly program: readonly string[];
  readonly lockFile: string;
  /** A tool with no tasks has no `task`. */
  readonly jobs: Readonly<Partial<Record<Job, string>>>;
  /** `index` is undefined for PyPI itself. */
  variables(index: string | undefined): Variables;
  /** What it needs at the end of a workload's pyproject.toml. */
  settings(index: string | undefined, project: string): string;
}

const COMMON_JOBS = { lock: "lock", add: "add pandas", check: "lock --check", run: "run true" };
const LIKE_PDM = {
  lockFile: "pdm.lock",
  jobs: { ...COMMON_JOBS, sync: "sync", install: "install", task: "run nothing" },
  variables: (index) => ({ PDM_PYPI_URL: index, PDM_CHECK_UPDATE: "false" }),
  settings: () => '[tool.pdm.scripts]\nnothing = "true"\n',
} satisfies Partial<Tool>;

/** Installs the tool if need be. */
export async function loadTool(name: ToolName): Promise<Tool> {
  switch (name) {
    case "tpdm":
      return { ...LIKE_PDM, name, title: "tpdm", slow: false, program: [process.execPath, TPDM_BIN] };
    case "pdm":
      return { ...LIKE_PDM, name, title: "PDM", slow: true, program: [(await installPeers())("pdm")] };
    case "uv":
      return {
        name,
        title: "uv",
        slow: false,
        program: [(await installPeers())("uv")],
        lockFile: "uv.lock",
        jobs: { ...COMMON_JOBS, sync: "sync --all-groups", install: "sync --all-groups" },
        variables: (index) => ({ UV_DEFAULT_INDEX: index, UV_PYTHON_DOWNLOADS: "never" }),
        settings: () => "",
      };
    case "poetry":
      return {
        name,
        title: "Poetry",
        slow: true,
        program: [(await installTools("poetry==2.5.1"))("poetry")],
        lockFile: "poetry.lock",
        jobs: {
          ...COMMON_JOBS,
          sync: "sync --all-groups",
          install: "sync --all-groups",
          check: "check --lock",
        },
        variables: () => ({ POETRY_VIRTUALENVS_IN_PROJECT: "true", POETRY_KEYRING_ENABLED: "false" }),
        settings: (index, project) =>
          `[tool.poetry]\npackage-mode = ${project.includes("[build-system]")}\n` +
          (index ? `\n[[tool.poetry.source]]\nname = "recording"\nurl = "${index}/"\n` : ""),
      };
  }
}
