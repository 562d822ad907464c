/** Reads the benchmark's command line. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { Command, InvalidArgumentError } from "commander";
import { ROWS, selectRows } from "./rows.js";
import { TOOL_NAMES, type ToolName, type ToolPaths } from "./tools.js";

export interface Options extends ToolPaths {
  readonly rows?: string[];
  readonly tools?: ToolName[];
  readonly runs?: number;
  readonly slowRuns: number;
  readonly cap: number;
  readonly hurryAfter?: number;
  readonly keep?: boolean;
  readonly write?: boolean;
}

function positive(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("It must be a whole number above zero.");
  return Number(text);
}

function toolList(text: string): ToolName[] {
  const names = text.split(",") as ToolName[];
  if (names.every((name) => TOOL_NAMES.includes(name))) return [...new Set(names)];
  throw new InvalidArgumentError(`Choose from ${TOOL_NAMES.join(", ")}.`);
}

function rowList(text: string): string[] {
  const patterns = text.split(",");
  const unmatched = patterns.find((pattern) => selectRows([pattern]).length === 0);
  if (unmatched === undefined) return patterns;
  const names = ROWS.map(({ id }) => id).join("\n");
  throw new InvalidArgumentError(`No row matches "${unmatched}". The rows are:\n${names}`);
}

/** Accepts a path if `inside` exists below it. */
function holding(...inside: string[]): (path: string) => string {
  return (path) => {
    if (existsSync(join(path, ...inside))) return path;
    throw new InvalidArgumentError(`${join(path, ...inside)} does not exist.`);
  };
}

export function readOptions(): Options {
  const command = new Command("npm run bench --")
    .option("--rows <names>", "only these rows, jobs or workloads, as in lock-cold,sync-warm/data", rowList)
    .option("--tools <names>", `some of ${TOOL_NAMES.join(",")} (default: by row)`, toolList)
    .option("--previous <directory>", "a built checkout of the previous release", holding("bin", "tpdm.cjs"))
    .option("--executable <file>", "time this executable instead of building one", holding())
    .option("--runs <count>", "runs of tpdm and uv in each row (default: 3 to 41, by row)", positive)
    .option("--slow-runs <count>", "runs of PDM and Poetry in each row", positive, 1)
    .option("--cap <seconds>", "stop any run that takes longer", positive, 120)
    .option("--hurry-after <minutes>", "from then on, give a row of long jobs only one run", positive)
    .option("--keep", "keep the projects and caches, and serve the index until interrupted, for profiling")
    .option("--write", "merge each row into the saved results, and rewrite the docs from them")
    .parse();
  const options = command.opts<Options>();
  if (options.tools?.includes("previous") && !options.previous)
    command.error("error: the tool `previous` needs --previous");
  return options;
}
