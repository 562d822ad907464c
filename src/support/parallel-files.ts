/**
 * Lets several threads work through one list of files, where each file is little more than a system call.
 *
 * Each thread claims the next run of files from a counter in shared memory, so one that starts late, or
 * never, holds nothing up. No thread reports an error: it marks the file, and the caller then deals with
 * the marked ones alone and in order. So the outcome is the same as with one thread.
 */
import { OpenFolders } from "./runtime/open-folders.js";
import type { Task, ThreadPool } from "./thread-pool.js";

export interface Group {
  readonly paths: readonly string[];
}

/** A kind of work. `installer/worker.ts` lists them all. */
export interface FileOperation<G extends Group> {
  readonly name: Task["name"];
  /** Makes one thread's function for a file. It returns false, or throws, to have the file marked. */
  begin(groups: readonly G[], folders: OpenFolders): (group: G, index: number) => unknown;
}

export interface ParallelJob {
  /** As JSON, which reaches another thread sooner than thousands of separate strings. */
  readonly groups: string;
  /** The two cells below. */
  readonly control: Int32Array;
  /** A 1 for each marked file, counting through all groups. */
  readonly marks: Uint8Array;
}

type BetweenRuns = () => Promise<void> | undefined;

/** The position of the next run. Past the end, there is nothing more to claim. */
const NEXT = 0;
/** How many other threads may be at work. */
const HELPERS = 1;
const RUN_LENGTH = 64;

/**
 * Returns the marked paths of each group. When this returns or throws, no thread is at the work any more.
 * The groups are copied to the other threads, so they should hold only what the operation reads.
 */
export function runInParallel<G extends Group>(
  operation: FileOperation<G>,
  groups: readonly G[],
  threads: ThreadPool | undefined,
  betweenRuns?: BetweenRuns,
): Promise<string[][]> {
  return startInParallel(operation, groups, threads)(betweenRuns);
}

/** Sets the other threads to work. The function that it returns joins them, and ends as `runInParallel` does. */
export function startInParallel<G extends Group>(
  operation: FileOperation<G>,
  groups: readonly G[],
  threads: ThreadPool | undefined,
): (betweenRuns?: BetweenRuns) => Promise<string[][]> {
  const marks = new Uint8Array(new SharedArrayBuffer(countPaths(groups)));
  const control = new Int32Array(new SharedArrayBuffer(8));
  if (marks.length > RUN_LENGTH && threads?.size) {
    const job: ParallelJob = { groups: JSON.stringify(groups), control, marks };
    threads.invite({ name: operation.name, input: job });
  }
  return async (betweenRuns) => {
    const folders = new OpenFolders();
    try {
      for (const doRun = createRunner(operation, groups, { control, marks }, folders); doRun(); )
        await betweenRuns?.();
    } finally {
      folders.close();
      Atomics.store(control, NEXT, marks.length);
      for (let count = Atomics.load(control, HELPERS); count > 0; count = Atomics.load(control, HELPERS))
        Atomics.wait(control, HELPERS, count);
    }
    let end = 0;
    return groups.map(({ paths }) => {
      const own = marks.subarray(end, end + paths.length);
      end += paths.length;
      return own.includes(1) ? paths.filter((_, index) => own[index]) : [];
    });
  };
}

/** What an invited thread does. */
export function joinParallelRun<G extends Group>(operation: FileOperation<G>, job: ParallelJob): void {
  const groups = JSON.parse(job.groups) as G[];
  const folders = new OpenFolders();
  Atomics.add(job.control, HELPERS, 1);
  try {
    for (const doRun = createRunner(operation, groups, job, folders); doRun(); );
  } finally {
    Atomics.sub(job.control, HELPERS, 1);
    Atomics.notify(job.control, HELPERS);
    folders.close();
  }
}

export function countPaths(groups: readonly Group[]): number {
  return groups.reduce((sum, { paths }) => sum + paths.length, 0);
}

/** Returns a function that does one run, and says whether there was one left. */
function createRunner<G extends Group>(
  operation: FileOperation<G>,
  groups: readonly G[],
  { control, marks }: Omit<ParallelJob, "groups">,
  folders: OpenFolders,
): () => boolean {
  const step = operation.begin(groups, folders);
  let group = 0;
  let first = 0;
  return () => {
    const start = Atomics.add(control, NEXT, RUN_LENGTH);
    for (let position = start; position < Math.min(start + RUN_LENGTH, marks.length); position++) {
      while (position - first >= (groups[group] as G).paths.length)
        first += (groups[group++] as G).paths.length;
      try {
        if (step(groups[group] as G, position - first) === false) marks[position] = 1;
      } catch {
        marks[position] = 1;
      }
    }
    return start < marks.length;
  };
}
