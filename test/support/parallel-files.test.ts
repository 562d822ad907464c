import { expect, test } from "vitest";
import {
  type FileOperation,
  type Group,
  joinParallelRun,
  type ParallelJob,
  runInParallel,
} from "../../src/support/parallel-files.js";
import type { Task, ThreadPool } from "../../src/support/thread-pool.js";

const numbered = (prefix: string, length: number): Group => ({
  paths: Array.from({ length }, (_, i) => `${prefix}${i}`),
});
const groups = [numbered("a", 100), numbered("empty", 0), numbered("b", 1), numbered("c", 200)];
const everyPath = groups.flatMap(({ paths }) => paths);

/** Notes each path, refuses `a70` and throws at `c199`. */
function noting(seen: string[]): FileOperation<Group> {
  return {
    name: "check",
    begin:
      () =>
      ({ paths }, index) => {
        seen.push(paths[index] as string);
        if (paths[index] === "c199") throw new Error("no such file");
        return paths[index] !== "a70";
      },
  };
}

/** Stands in for the threads, and lets the test say when the invited one joins. */
function lateHelper(seen: string[]): { threads: ThreadPool; join(): undefined } {
  let job: unknown;
  const invite = ({ input }: Task): void => {
    job = input;
  };
  return {
    threads: { invite, size: 1 } as ThreadPool,
    join: () => void joinParallelRun(noting(seen), job as ParallelJob),
  };
}

test("alone, each file is done once and in order, and the failures come back by group", async () => {
  const seen: string[] = [];
  expect(await runInParallel(noting(seen), groups, undefined)).toEqual([["a70"], [], [], ["c199"]]);
  expect(seen).toEqual(everyPath);
});

test("a thread that joins takes over where the work stands, and the outcome is the same", async () => {
  const [own, others]: [string[], string[]] = [[], []];
  const { threads, join } = lateHelper(others);
  expect(await runInParallel(noting(own), groups, threads, join)).toEqual([["a70"], [], [], ["c199"]]);
  expect(own).toHaveLength(64);
  expect([...own, ...others]).toEqual(everyPath);
});

test("a thread that joins after an interruption does nothing", async () => {
  const others: string[] = [];
  const { threads, join } = lateHelper(others);
  const interrupt = (): Promise<void> => Promise.reject(new Error("interrupted"));
  await expect(runInParallel(noting([]), groups, threads, interrupt)).rejects.toThrow("interrupted");
  join();
  expect(others).toEqual([]);
});
