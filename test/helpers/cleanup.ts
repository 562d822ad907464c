import { afterAll } from "vitest";

const tasks: (() => unknown)[] = [];

afterAll(async () => {
  for (const task of tasks.splice(0).reverse()) await task();
});

/** Runs `task` after the last test of the file, so a fixture may serve one test, concurrent ones or all. */
export function cleanUpLater(task: () => unknown): void {
  tasks.push(task);
}
