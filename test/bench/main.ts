/** The benchmark. docs/performance.md gives its method. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Command, InvalidArgumentError } from "commander";
import { remember } from "../../src/support/async.js";
import { removeTree } from "../../src/support/files.js";
import { isolatedVariables } from "../helpers/machine.js";
import { DEVELOPMENT_CACHE } from "../helpers/python-tools.js";
import { sharedData } from "../helpers/shared-data.js";
import { generatedProject } from "./generated.js";
import type { Traffic } from "./index-process.js";
import { measure, NoResult } from "./measure.js";
import { formatCell, formatVerdict, renderTable } from "./report.js";
import { type Cell, compareOutcomes, type RowResult } from "./results.js";
import { allRows, type Row } from "./rows.js";
import { loadTool, TOOL_NAMES, type Tool, type ToolName } from "./tools.js";
import { Trial } from "./trial.js";
import { writeDocs } from "./write-docs.js";

interface Options {
  readonly rows?: string[];
  readonly tools: ToolName[];
  readonly runs?: number;
  readonly slowRuns: number;
  readonly cap: number;
  readonly keep?: boolean;
  readonly write?: boolean;
}

interface Bench {
  readonly options: Options;
  readonly tools: readonly Tool[];
  readonly scratch: string;
  trial(tool: Tool, row: Row): Trial;
  traffic(): Promise<Traffic>;
}

const DELAY_MS = 30;
/** A tool's guesses at what to fetch vary a little between runs, so the recording may never have them all. */
const MAX_REPEATS = 3;

function readOptions(): Options {
  const positive = (text: string): number => {
    if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("It must be a whole number above zero.");
    return Number(text);
  };
  const toolList = (text: string): ToolName[] => {
    const chosen = TOOL_NAMES.filter((name) => text === "all" || text.split(",").includes(name));
    if (text !== "all" && chosen.length !== text.split(",").length) {
      throw new InvalidArgumentError(`Choose from ${TOOL_NAMES.join(", ")}.`);
    }
    return chosen;
  };
  return new Command("npm run bench --")
    .option(
      "--rows <texts>",
      "only rows whose name holds one of these, as in lock-cold,sync-warm/data",
      (text) => text.split(","),
    )
    .option("--tools <names>", `some of ${TOOL_NAMES.join(",")}, or all`, toolList, ["tpdm", "uv"])
    .option("--runs <count>", "runs of tpdm and uv in each row (default: 3 to 15, by row)", positive)
    .option("--slow-runs <count>", "runs of PDM and Poetry in each row", positive, 1)
    .option("--cap <seconds>", "stop any run that takes longer", positive, 120)
    .option(
      "--keep",
      "keep the projects and caches, and serve the recording until interrupted, for profiling",
    )
    .option("--write", "replace the table and the chart in docs/performance.md")
    .parse()
    .opts<Options>();
}

/** Times the tools in turn, so that a change in the machine's load falls on all of them alike. */
async function runRow(bench: Bench, row: Row): Promise<RowResult> {
  const { options, tools, scratch } = bench;
  const runs = options.runs ?? row.runs;
  const cells: RowResult["cells"] = {};
  for (let turn = 0; turn < Math.max(runs, options.slowRuns); turn++) {
    if (row.target.baseline === "node") {
      const place = { cwd: scratch, env: isolatedVariables(scratch), cap: options.cap };
      cells.node ??= { samples: [] };
      cells.node.samples.push(await measure([process.execPath, "-e", ""], place));
    }
    for (const tool of tools) {
      const cell = cells[tool.name] ?? { samples: [] };
      cells[tool.name] = cell;
      if (cell.problem || turn >= (tool.slow ? options.slowRuns : runs)) continue;
      try {
        await takeSample(bench, tool, row, cell);
      } catch (error) {
        if (!(error instanceof NoResult)) throw error;
        cell.problem = error.message;
        if (error.detail) console.error(error.detail);
      }
    }
  }
  return { row, cells };
}

async function takeSample(bench: Bench, tool: Tool, row: Row, cell: Cell): Promise<void> {
  const trial = bench.trial(tool, row);
  const isFirst = cell.samples.length === 0;
  if (isFirst && row.cache === "warm") {
    await trial.prepare(row);
    await trial.time(row);
  }
  for (let repeat = 0; ; repeat++) {
    await trial.prepare(row);
    await bench.traffic();
    const sample = await trial.time(row).catch((error: Error) => error);
    const { misses, requests } = await bench.traffic();
    if (misses > 0 && repeat < (tool.slow ? 1 : MAX_REPEATS)) continue;
    if (misses > 0) console.error(`${tool.title} waited for ${misses} replies that were not recorded yet`);
    if (sample instanceof Error) throw sample;
    cell.samples.push(sample);
    cell.requests = requests;
    break;
  }
  if (isFirst && !["check", "run", "task"].includes(row.job)) cell.packages = await trial.outcome(row.job);
}

/** A tool whose result is far from that of uv, or failing that of the first tool, gets no time. */
function checkSameJob({ cells }: RowResult, tools: readonly Tool[]): void {
  const reference = cells.uv?.packages ?? tools.map(({ name }) => cells[name]?.packages).find(Boolean);
  for (const { name, title } of tools) {
    const cell = cells[name];
    if (!cell?.packages || !reference) continue;
    const { isSameJob, differing } = compareOutcomes(cell.packages, reference);
    if (differing.length > 0) console.error(`  ${title} differs in ${differing.join(", ")}`);
    if (!isSameJob) cell.problem = "other packages";
  }
}

async function openBench(options: Options, scratch: string, workloads: string | undefined): Promise<Bench> {
  const tools: Tool[] = [];
  for (const name of options.tools) tools.push(await loadTool(name));
  const generated = join(scratch, "generated");
  mkdirSync(generated);
  writeFileSync(join(generated, "pyproject.toml"), generatedProject());
  const folders = [join(DEVELOPMENT_CACHE, "recording"), join(scratch, "wheels")];
  const server = fork(new URL("index-process.js", import.meta.url), [...folders, String(DELAY_MS)]);
  const [url] = await once(server, "message");
  if (options.keep) console.error(`The projects are in ${scratch}, and the index is ${url}`);
  const trials = new Map<string, Trial>();
  return {
    options,
    tools,
    scratch,
    trial(tool, { workload, index }) {
      const folder = join(scratch, `${tool.name}-${workload}-${index}`);
      const source = workloads && workload !== "generated" ? join(workloads, workload) : generated;
      const settings = { tool, source, folder, index: index === "pypi" ? undefined : url, cap: options.cap };
      return remember(trials, folder, () => new Trial(settings));
    },
    async traffic() {
      server.send("traffic");
      return (await once(server, "message"))[0];
    },
  };
}

const options = readOptions();
const workloads = sharedData("data/workloads");
const available = allRows(workloads ? "jupyter" : "generated").filter(
  ({ workload }) => workloads || workload === "generated",
);
const unmatched = options.rows?.find((text) => !available.some(({ id }) => id.includes(text)));
if (unmatched) {
  console.error(`No row matches "${unmatched}". The rows are:\n${available.map(({ id }) => id).join("\n")}`);
  process.exit(2);
}

// Not the system's temporary folder, which may be in memory and so unlike a user's disk.
mkdirSync(DEVELOPMENT_CACHE, { recursive: true });
const scratch = mkdtempSync(join(DEVELOPMENT_CACHE, "bench-"));
process.on("exit", () => removeTree(scratch));
process.on("SIGINT", () => process.exit(130)).on("SIGTERM", () => process.exit(143));
const bench = await openBench(options, scratch, workloads);
const results: RowResult[] = [];
for (const row of available.filter(({ id }) => options.rows?.some((text) => id.includes(text)) ?? true)) {
  console.error(row.id);
  const result = await runRow(bench, row);
  checkSameJob(result, bench.tools);
  for (const { name, title } of bench.tools) {
    const requests = result.cells[name]?.requests;
    const verdict = name === "tpdm" && formatVerdict(result);
    const facts = [formatCell(result.cells[name]), requests && `${requests} requests`, verdict];
    console.error(`  ${title}: ${facts.filter(Boolean).join("; ")}`);
  }
  results.push(result);
}
console.log(`\n${renderTable(results, bench.tools)}`);
if (options.write) writeDocs(results, bench.tools, `npm run bench -- ${process.argv.slice(2).join(" ")}`);
if (!options.keep) process.exit(results.some(({ cells }) => cells.tpdm?.problem) ? 1 : 0);
