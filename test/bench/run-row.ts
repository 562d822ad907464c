/** Times every tool on one row, and checks that they all did the same job. */
import { sleep } from "../../src/support/async.js";
import type { Traffic } from "./index-process.js";
import { NoResult } from "./measure.js";
import type { Options } from "./options.js";
import { type Cell, type Cells, compareOutcomes } from "./results.js";
import { type Job, REST_SECONDS, type Row } from "./rows.js";
import { SLOW_TOOLS, TITLES, type ToolName } from "./tools.js";
import type { Packages, Trial } from "./trial.js";

export interface Bench {
  readonly options: Options;
  trial(tool: ToolName, row: Row): Trial;
  traffic(): Promise<Traffic>;
}

/** A tool's guesses at what to fetch vary a little between runs, so the recording may never have them all. */
const MAX_REPEATS = 3;
const RUNS_OF_A_LONG_JOB = 3;
const JOBS_WITH_AN_OUTCOME: readonly Job[] = ["lock", "sync", "install", "add"];

/** The tools take turns, so that a change in the machine's load falls on all of them alike. */
export async function runRow(bench: Bench, row: Row, tools: readonly ToolName[]): Promise<Cells> {
  const { slowRuns, hurryAfter = Infinity } = bench.options;
  const isLate = process.uptime() > hurryAfter * 60 && row.runs <= RUNS_OF_A_LONG_JOB;
  const runs = isLate ? 1 : (bench.options.runs ?? row.runs);
  const cells = new Map(tools.map((name): [ToolName, Cell] => [name, { samples: [] }]));
  const outcomes = new Map<ToolName, Packages>();
  const forEachTool = async (
    step: (trial: Trial, name: ToolName, cell: Cell) => Promise<void>,
  ): Promise<void> => {
    for (const [name, cell] of cells) {
      try {
        if (!cell.problem) await step(bench.trial(name, row), name, cell);
      } catch (error) {
        // Whatever goes wrong costs one cell, and the other tools and rows go on.
        cell.problem = error instanceof NoResult ? error.message : "fails";
        const detail = error instanceof NoResult ? error.detail : error;
        if (detail) console.error(detail);
      }
    }
  };

  await forEachTool((trial) => trial.fillCache(row));
  if (row.cache === "used") await sleep(REST_SECONDS * 1000);
  for (let turn = 0; turn < Math.max(runs, slowRuns); turn++) {
    await forEachTool(async (trial, name, cell) => {
      if (turn >= (SLOW_TOOLS.includes(name) ? slowRuns : runs)) return;
      cell.samples.push(await takeSample(bench, trial, row, name));
      const [job] = row.jobs;
      if (turn === 0 && JOBS_WITH_AN_OUTCOME.includes(job)) outcomes.set(name, await trial.outcome(job));
    });
  }
  checkSameJob(cells, outcomes);
  return Object.fromEntries(cells);
}

/** A run that had to wait for the recording to grow is repeated. */
async function takeSample(bench: Bench, trial: Trial, row: Row, name: ToolName): ReturnType<Trial["time"]> {
  for (let repeat = 0; ; repeat++) {
    await trial.prepare(row);
    await bench.traffic();
    const sample = await trial.time(row).catch((error: Error) => error);
    const { misses } = await bench.traffic();
    if (misses > 0 && repeat < (SLOW_TOOLS.includes(name) ? 1 : MAX_REPEATS)) continue;
    if (misses > 0)
      console.error(`  ${TITLES[name]} waited for ${misses} replies that were not recorded yet`);
    if (sample instanceof Error) throw sample;
    return sample;
  }
}

/** A tool gets no time if its result is far from that of uv, or without uv from that of the first tool. */
function checkSameJob(cells: ReadonlyMap<ToolName, Cell>, outcomes: ReadonlyMap<ToolName, Packages>): void {
  const [first] = outcomes.values();
  const reference = outcomes.get("uv") ?? first;
  for (const [name, cell] of cells) {
    const packages = outcomes.get(name);
    if (!packages || !reference) continue;
    const { isSameJob, differing } = compareOutcomes(packages, reference);
    cell.packages = packages.size;
    if (!isSameJob) cell.problem = "other packages";
    if (differing.length === 0) continue;
    if (name === "tpdm") cell.differing = differing;
    const versions = (side: Packages, key: string): string => side.get(key)?.join(" and ") ?? "none";
    const list = differing.map(
      (key) => `${key} ${versions(packages, key)} (not ${versions(reference, key)})`,
    );
    console.error(`  ${TITLES[name]} differs in ${list.join(", ")}`);
  }
}
