/** What the benchmark measures, and the target for each. */
export type Job = "lock" | "sync" | "install" | "add" | "check" | "run" | "task";

export interface Row {
  /** What `--rows` matches, such as `lock-cold/jupyter`. */
  readonly id: string;
  readonly title: string;
  readonly job: Job;
  readonly workload: string;
  /** What the project's folder holds before each run: no lock, a lock and no venv, or both. */
  readonly start: "bare" | "locked" | "synced";
  readonly cache: "cold" | "warm";
  readonly index: "recording" | "pypi";
  readonly runs: number;
  /** tpdm's median may be at most `ratio` times that of `baseline`. */
  readonly target: { readonly baseline: "uv" | "node"; readonly ratio: number };
}

const KINDS = {
  "lock-cold": { title: "lock, cold", job: "lock", start: "bare", cache: "cold", runs: 5 },
  "lock-warm": { title: "lock, warm", job: "lock", start: "bare", cache: "warm", runs: 7 },
  "sync-cold": { title: "sync, cold", job: "sync", start: "locked", cache: "cold", runs: 3 },
  "sync-warm": { title: "sync, warm", job: "sync", start: "locked", cache: "warm", runs: 5 },
  "install-cold": {
    title: "install with no lock, cold",
    job: "install",
    start: "bare",
    cache: "cold",
    runs: 3,
  },
  "add-cold": { title: "add pandas, cold", job: "add", start: "synced", cache: "cold", runs: 3 },
  "sync-idle": { title: "sync with nothing to do", job: "sync", start: "synced", cache: "warm", runs: 15 },
  check: { title: "`lock --check`", job: "check", start: "synced", cache: "warm", runs: 15 },
  run: { title: "`run true`", job: "run", start: "synced", cache: "warm", runs: 15 },
  task: { title: "`run` of an empty task", job: "task", start: "synced", cache: "warm", runs: 15 },
} as const;

function row(kind: keyof typeof KINDS, workload: string, ratio: number, more: Partial<Row> = {}): Row {
  const { start, cache } = KINDS[kind];
  const baseline = start === "synced" && cache === "warm" ? "node" : "uv";
  const id = `${kind}/${workload}${more.index === "pypi" ? "/pypi" : ""}`;
  return { id, ...KINDS[kind], workload, index: "recording", target: { baseline, ratio }, ...more };
}

/** Without the outside workloads, the generated one stands in for the rows that do no work. */
export function allRows(idleWorkload: string): Row[] {
  return [
    row("lock-cold", "jupyter", 1.2),
    row("lock-cold", "backtrack-boto3", 1.2, { runs: 3 }),
    row("lock-cold", "large", 1.2, { runs: 3 }),
    row("lock-warm", "jupyter", 2.5),
    row("lock-warm", "backtrack-boto3", 2.5),
    row("lock-warm", "large", 2.5, { runs: 5 }),
    row("sync-cold", "jupyter", 1.2),
    row("sync-cold", "data", 1.2),
    row("sync-warm", "jupyter", 1),
    row("sync-warm", "data", 1.5),
    row("sync-warm", "library", 1.5),
    row("sync-idle", idleWorkload, 2),
    row("check", idleWorkload, 2),
    row("run", idleWorkload, 1.6),
    row("task", idleWorkload, 2),
    row("install-cold", "library", 1),
    row("add-cold", "web", 1),
    row("lock-cold", "generated", 1.2, { runs: 3 }),
    row("lock-warm", "generated", 2.5),
    row("sync-cold", "generated", 1.2),
    row("sync-warm", "generated", 1.5),
    row("lock-cold", "jupyter", 1.2, { index: "pypi", title: "lock, cold, on PyPI", runs: 3 }),
    row("sync-cold", "jupyter", 1.2, { index: "pypi", title: "sync, cold, on PyPI" }),
  ];
}
