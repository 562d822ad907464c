/** Lists what the benchmark measures, and the target for each row. */
import type { ToolName } from "./tools.js";

export type Job = "lock" | "sync" | "install" | "add" | "check" | "list" | "run" | "task" | "import";

export interface Row {
  /** What `--rows` matches, such as `lock-cold/jupyter`. */
  readonly id: string;
  readonly title: string;
  /** A row's time is that of all its jobs, run one after the other. */
  readonly jobs: readonly [Job, ...Job[]];
  readonly workload: string;
  /** What the project's directory holds before each run: no lockfile, a lockfile and no venv, or both. */
  readonly start: "bare" | "locked" | "synced";
  /** A used cache is a warm one, after the packages have also been imported. */
  readonly cache: "cold" | "warm" | "used";
  readonly index: "http1" | "http2" | "narrow" | "pypi";
  readonly runs: number;
  /** The tools that it times, unless `--tools` names others. */
  readonly tools: readonly ToolName[];
  /** The most that the executable's median may be, as a multiple of uv's. */
  readonly target?: number;
  /** The most seconds that the npm package may take beyond the previous release, in place of `MAX_SLOWDOWN`. */
  readonly allowance?: number;
}

/** How long a used cache rests before it is timed. */
export const REST_SECONDS = 30;
export const MAX_PEAK_BYTES = 400e6;
/** The most that the npm package's median may be, as a multiple of the previous release's. */
export const MAX_SLOWDOWN = 4 / 3;
/** How many times as long the large generated workload may take as the small one. */
export const SCALING = { small: "generated-100", large: "generated-1000", limit: 12 };

const PAIR: readonly ToolName[] = ["tpdm", "uv"];
const USUAL: readonly ToolName[] = [...PAIR, "npm", "previous"];
const IDLE = { start: "synced", cache: "warm", runs: 41, allowance: 0.01 } as const;

const KINDS = {
  "lock-cold": { title: "lock, cold", jobs: ["lock"], start: "bare", cache: "cold", runs: 3 },
  "lock-warm": { title: "lock, warm", jobs: ["lock"], start: "bare", cache: "warm", runs: 9 },
  "sync-cold": { title: "sync, cold", jobs: ["sync"], start: "locked", cache: "cold", runs: 3 },
  "sync-warm": { title: "sync, warm", jobs: ["sync"], start: "locked", cache: "warm", runs: 9 },
  ready: { title: "ready to work", jobs: ["sync", "import"], start: "locked", cache: "used", runs: 3 },
  "install-cold": { title: "install, cold", jobs: ["install"], start: "bare", cache: "cold", runs: 3 },
  "add-cold": { title: "add pandas, cold", jobs: ["add"], start: "synced", cache: "cold", runs: 3 },
  "sync-idle": { title: "sync with nothing to do", jobs: ["sync"], ...IDLE },
  check: { title: "`lock --check`", jobs: ["check"], ...IDLE },
  run: { title: "`run true`", jobs: ["run"], ...IDLE },
  task: { title: "`run` of an empty task", jobs: ["task"], ...IDLE },
  list: { title: "`list`", jobs: ["list"], ...IDLE },
} as const;

const OVER = { http1: "", http2: ", HTTP/2", narrow: ", 400 Mbit/s", pypi: ", on PyPI" };

function row(kind: keyof typeof KINDS, workload: string, more: Partial<Row> = {}): Row {
  const { index = "http1" } = more;
  const id = [kind, workload, ...(index === "http1" ? [] : [index])].join("/");
  return {
    ...KINDS[kind],
    id,
    title: KINDS[kind].title + OVER[index],
    workload,
    index,
    tools: USUAL,
    ...more,
  };
}

export const ROWS: readonly Row[] = [
  row("lock-cold", "jupyter", { target: 0.8, runs: 5 }),
  row("lock-cold", "backtrack-boto3", { target: 0.8 }),
  row("lock-cold", "large", { target: 0.8 }),
  row("lock-cold", "jupyter", { index: "http2", tools: PAIR }),
  row("lock-warm", "jupyter", { target: 1.5, runs: 21 }),
  row("lock-warm", "backtrack-boto3", { target: 1.5 }),
  row("lock-warm", "large", { target: 0.8 }),
  row("sync-cold", "jupyter", { target: 1, runs: 5 }),
  row("sync-cold", "data", { target: 1, runs: 5 }),
  row("sync-cold", "jupyter", { index: "http2", tools: PAIR }),
  row("sync-cold", "data", { index: "narrow", tools: PAIR }),
  row("sync-warm", "jupyter", { target: 1 }),
  row("sync-warm", "data", { target: 1.3 }),
  row("sync-warm", "library", { target: 1.3 }),
  row("sync-warm", "hatchling"),
  row("ready", "data", { target: 0.5, tools: [...USUAL, "uv-compile"] }),
  row("sync-idle", "jupyter", { target: 1 }),
  row("sync-idle", "many-files", { allowance: 0.015 }),
  row("check", "jupyter", { target: 1 }),
  row("run", "jupyter", { target: 1 }),
  row("task", "jupyter"),
  row("list", "jupyter"),
  row("install-cold", "library"),
  row("add-cold", "web"),
  ...(["lock-cold", "lock-warm", "sync-cold", "sync-warm"] as const).flatMap((kind) =>
    [SCALING.small, SCALING.large].map((workload) => row(kind, workload, { runs: 3, tools: PAIR })),
  ),
  row("lock-cold", "jupyter", { index: "pypi" }),
  row("sync-cold", "jupyter", { index: "pypi" }),
];

/**
 * A pattern is the name of a row, or one part of it: a job, a workload or an index. The rows on PyPI depend on the
 * machine's network, so only a pattern that ends with `pypi` selects them.
 */
export function selectRows(patterns: readonly string[] | undefined): Row[] {
  return ROWS.filter((each) =>
    patterns ? patterns.some((pattern) => matches(each, pattern)) : each.index !== "pypi",
  );
}

function matches({ id, workload, index }: Row, pattern: string): boolean {
  if (pattern === id || pattern === index) return true;
  if (index === "pypi") return false;
  return pattern === workload || pattern === id.split("/")[0];
}
