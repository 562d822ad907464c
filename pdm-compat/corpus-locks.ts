/** Locks copies of real projects on PyPI with both tools. PDM is slow, so its locks are kept for the day. */
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { parse } from "smol-toml";
import { DEVELOPMENT_CACHE } from "../test/helpers/python-tools.js";
import { createSandbox, type Sandbox } from "../test/helpers/sandbox.js";
import { installPeers } from "./peers.js";

/** "relock" is `lock --update-reuse` on the project's own lock; "fresh" is `lock` without one. */
export type Job = "relock" | "fresh";

export type Result = { readonly lock: string } | { readonly failure: string };

export interface CorpusProject {
  readonly name: string;
  readonly pyproject: string;
  readonly lock: string;
}

const PDM_TIME_LIMIT = 480_000;

/** Smallest first. */
export function readCorpus(folder: string): CorpusProject[] {
  return readdirSync(folder)
    .filter((name) => name.includes("+"))
    .map((name) => ({
      name,
      pyproject: readFileSync(join(folder, name, "pyproject.toml"), "utf8"),
      lock: readFileSync(join(folder, name, "pdm.lock"), "utf8"),
    }))
    .sort((a, b) => a.lock.split("[[package]]").length - b.lock.split("[[package]]").length);
}

/** What the project needs beyond PyPI and its two files, if anything. */
export function outsideNeed({ pyproject }: CorpusProject): string | undefined {
  const { project, tool, ...rest } = parse(pyproject) as Record<string, Record<string, never> | undefined>;
  const { source, "dev-dependencies": dev } = tool?.pdm ?? { source: undefined, "dev-dependencies": [] };
  const groups = [project?.dependencies, project?.["optional-dependencies"], rest["dependency-groups"], dev];
  if (source) return "another index";
  if (JSON.stringify(groups).includes("git+")) return "a git host";
  return /file:|root:uri|:\/\//.test(JSON.stringify(groups)) ? "files that the corpus lacks" : undefined;
}

export async function lockWithTpdm(project: CorpusProject, job: Job): Promise<Result> {
  const box = copyOf(project, job);
  const { code, stderr } = await box.tpdm(...command(job));
  return code === 0 ? { lock: box.read("pdm.lock") } : { failure: stderr };
}

export async function lockWithPdm(project: CorpusProject, job: Job): Promise<Result> {
  const folder = join(DEVELOPMENT_CACHE, "corpus", new Date().toISOString().slice(0, 10));
  const kept = join(folder, `${project.name}.${job}.json`);
  if (existsSync(kept)) return JSON.parse(readFileSync(kept, "utf8"));

  const box = copyOf(project, job);
  // Left to itself, PDM would download a Python where none fits.
  await box.ok("info", "--python");
  const { child, done } = box.start((await installPeers())("pdm"), ...command(job));
  const timer = setTimeout(() => child.kill("SIGKILL"), PDM_TIME_LIMIT);
  const { code, signal, stderr } = await done;
  clearTimeout(timer);
  const result = code === 0 ? { lock: box.read("pdm.lock") } : { failure: signal ? "too slow" : stderr };
  mkdirSync(folder, { recursive: true });
  writeFileSync(kept, JSON.stringify(result));
  return result;
}

function command(job: Job): string[] {
  return ["lock", "-k", ":all", ...(job === "relock" ? ["--update-reuse"] : [])];
}

function copyOf({ pyproject, lock }: CorpusProject, job: Job): Sandbox {
  return createSandbox({
    index: "pypi",
    files: { "pyproject.toml": pyproject, ...(job === "relock" && { "pdm.lock": lock }) },
    env: {
      XDG_CACHE_HOME: join(DEVELOPMENT_CACHE, "corpus", "caches"),
      PYENV_ROOT: process.env.PYENV_ROOT ?? join(homedir(), ".pyenv"),
      PDM_CHECK_UPDATE: "false",
    },
  });
}
