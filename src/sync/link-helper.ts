/** The main thread's side of `shared-linking.ts`. */
import { Worker } from "node:worker_threads";
import { packagePath } from "../support/package-root.js";
import type { LinkedTree } from "./layout.js";
import type { LinkMode } from "./linker.js";
import { createRunner, HELPER_BUSY, type LinkJob, NEXT, STARTED } from "./shared-linking.js";

export interface LinkHelper {
  /** Links all that it can, once the folders exist. Returns the targets that are left to do or contested. */
  linkAll(betweenRuns: () => Promise<void> | undefined): Promise<Set<string>>;
  /** When this returns, the second thread writes nothing more. */
  stop(): void;
}

/** The thread starts now, while the caller makes the folders. If it never comes up, this one does all. */
export function startLinkHelper(all: readonly LinkedTree[], linkMode: LinkMode): LinkHelper {
  const trees = all.map(({ source, target, paths }) => ({ source, target, paths }));
  const marks = new Uint8Array(
    new SharedArrayBuffer(trees.reduce((sum, { paths }) => sum + paths.length, 0)),
  );
  const control = new Int32Array(new SharedArrayBuffer(12));
  const job: LinkJob = { trees, linkMode, control, marks };
  new Worker(packagePath("dist", "link-worker.cjs"), { workerData: job, execArgv: [] })
    .on("error", () => {})
    .unref();
  const release = (): void => {
    Atomics.store(control, STARTED, 1);
    Atomics.notify(control, STARTED);
  };
  const stop = (): void => {
    Atomics.store(control, NEXT, marks.length);
    release();
    Atomics.wait(control, HELPER_BUSY, 1);
  };
  return {
    stop,
    async linkAll(betweenRuns) {
      release();
      for (const linkRun = createRunner(job); linkRun(); ) await betweenRuns();
      stop();
      const targets = marks.includes(1)
        ? trees.flatMap(({ target, paths }) => paths.map((path) => `${target}/${path}`))
        : [];
      return new Set(targets.filter((_, position) => marks[position] === 1));
    },
  };
}
