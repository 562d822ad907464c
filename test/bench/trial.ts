/** Keeps one tool's copy of one workload: puts it in a row's starting state, and times the tool on it. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "smol-toml";
import { normalizeName } from "../../src/standards/name.js";
import type { Variables } from "../../src/support/environment.js";
import { listFolder, readIfExists, removeTree } from "../../src/support/files.js";
import { isolatedVariables } from "../helpers/machine.js";
import { installPeers } from "../helpers/python-tools.js";
import { type Measurement, measure, NoResult, type Sample } from "./measure.js";
import { type Job, REST_SECONDS, type Row } from "./rows.js";
import type { Tool } from "./tools.js";
import { writeWorkload } from "./workloads.js";

export interface TrialOptions {
  readonly tool: Tool;
  readonly workload: string;
  readonly folder: string;
  /** Undefined for PyPI itself. */
  readonly index: string | undefined;
  /** The proxies and CA certificates that the index needs. */
  readonly network: Variables;
  readonly cap: number;
}

/** Each package with its versions, of which a lockfile may have several. */
export type Packages = ReadonlyMap<string, readonly string[]>;

export class Trial {
  private readonly project: string;
  private readonly lockPath: string;
  private readonly pyproject: string;
  /** The outcome of locking the untouched workload. */
  private lock: Promise<string> | undefined;
  private isSynced = false;

  constructor(private readonly options: TrialOptions) {
    const { tool, workload, folder, index } = options;
    this.project = join(folder, "project");
    this.lockPath = join(this.project, tool.lockFile);
    writeWorkload(workload, this.project);
    const text = readFileSync(join(this.project, "pyproject.toml"), "utf8");
    this.pyproject = `${text}\n${tool.settings(index, text)}`;
  }

  /** Brings the cache to the state that the row's timed runs start from. */
  async fillCache(row: Row): Promise<void> {
    if (row.cache === "cold") return;
    await this.prepare(row);
    const jobs: readonly Job[] = row.cache === "used" ? [...row.jobs, "sync"] : row.jobs;
    const { lingered } = await this.run(jobs, row.cache);
    if (row.cache === "used" && lingered > REST_SECONDS) throw new NoResult("busy after the rest");
  }

  async prepare(row: Row): Promise<void> {
    await this.reset(row.start);
    if (row.cache === "cold") removeTree(this.home("cold"));
  }

  async time({ jobs, cache }: Row): Promise<Sample> {
    if (jobs.includes("add")) this.isSynced = false;
    const { samples, output } = await this.run(jobs, cache);
    if (cache !== "cold" && this.options.tool.building?.test(output))
      throw new NoResult("built again", output);
    return {
      seconds: samples.reduce((sum, { seconds }) => sum + seconds, 0),
      // The memory of the import is Python's.
      peak: Math.max(...samples.filter((_, i) => jobs[i] !== "import").map(({ peak }) => peak)),
    };
  }

  /** What the last run locked or installed. A venv must also have every dependency of what it holds. */
  async outcome(job: Job): Promise<Packages> {
    const packages = new Map<string, string[]>();
    for (const { name, version } of job === "lock" ? this.locked() : await this.installed()) {
      const key = normalizeName(name);
      // Only some tools list the project itself, or seed a venv with pip.
      if (key.startsWith("workload-") && job === "lock") continue;
      if (key !== "pip") packages.set(key, [...(packages.get(key) ?? []), version]);
    }
    return packages;
  }

  private locked(): { name: string; version: string }[] {
    return (parse(readFileSync(this.lockPath, "utf8")).package ?? []) as { name: string; version: string }[];
  }

  private async installed(): Promise<{ name: string; version: string }[]> {
    const venv = join(this.project, ".venv");
    const uv = (await installPeers())("uv");
    await this.measure([[uv, "pip", "check", "--python", venv]], "cold").catch((error: NoResult) => {
      throw new NoResult("broken venv", error.detail);
    });
    return listFolder(join(venv, "lib"))
      .flatMap((python) => listFolder(join(venv, "lib", python, "site-packages")))
      .flatMap((entry) => {
        const [, name, version] = /^(.+)-([^-]+)\.dist-info$/.exec(entry) ?? [];
        return name && version ? [{ name, version }] : [];
      });
  }

  private async reset(start: Row["start"]): Promise<void> {
    if (start === "synced" && this.isSynced) return;
    if (start !== "bare") this.lock ??= this.lockAfresh();
    const lock = start === "bare" ? undefined : await this.lock;
    this.isSynced = false;
    for (const name of [".venv", ".pdm-python", ".pdm-build"]) removeTree(join(this.project, name));
    writeIfChanged(join(this.project, "pyproject.toml"), this.pyproject);
    if (lock === undefined) removeTree(this.lockPath);
    else writeIfChanged(this.lockPath, lock);
    if (start !== "synced") return;
    await this.run(["sync"], "warm");
    this.isSynced = true;
  }

  private async lockAfresh(): Promise<string> {
    await this.reset("bare");
    await this.run(["lock"], "warm");
    return readFileSync(this.lockPath, "utf8");
  }

  private run(jobs: readonly Job[], cache: Row["cache"]): Promise<Measurement> {
    const { tool } = this.options;
    const commands = jobs.map((job) => {
      const words = tool.jobs[job];
      if (!words) throw new NoResult("n/a");
      return [...tool.program, ...words];
    });
    return this.measure(commands, cache);
  }

  private measure(commands: readonly (readonly string[])[], cache: Row["cache"]): Promise<Measurement> {
    const { tool, index, network, cap } = this.options;
    mkdirSync(this.home(cache), { recursive: true });
    const env = {
      ...isolatedVariables(this.home(cache)),
      // By default the npm package keeps its compiled code beside itself.
      TPDM_CODE_CACHE: undefined,
      ...network,
      ...tool.variables(index),
    };
    return measure(commands, { cwd: this.project, env, cap });
  }

  private home(cache: Row["cache"]): string {
    return join(this.options.folder, cache);
  }
}

/** uv builds a project again when its pyproject.toml has a new time, even with the same content. */
function writeIfChanged(path: string, text: string): void {
  if (readIfExists(path, "utf8") !== text) writeFileSync(path, text);
}
