/** Unpacks wheels on every core, the largest first. */
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { TpdmError } from "../support/errors.js";
import { packagePath } from "../support/package-root.js";
import { type UnpackJob, unpackWheel } from "./unpack.js";
import type { UnpackReply } from "./unpack-worker.js";

interface Waiting {
  readonly job: UnpackJob;
  readonly size: number;
  resolve(): void;
  reject(error: unknown): void;
}

/** Starting a thread takes about as long as unpacking this much, so less than that is done in place. */
const WORTH_A_THREAD = 1_500_000;

export class UnpackPool {
  private readonly queue: Waiting[] = [];
  private readonly idle: Worker[] = [];
  private readonly busy = new Map<Worker, Waiting>();
  private bytesInPlace = 0;

  run(job: UnpackJob, size: number): Promise<void> {
    if (this.idle.length + this.busy.size === 0 && this.bytesInPlace + size < WORTH_A_THREAD) {
      this.bytesInPlace += size;
      return unpackWheel(job);
    }
    return new Promise((resolve, reject) => {
      this.queue.push({ job, size, resolve, reject });
      this.queue.sort((a, b) => a.size - b.size);
      this.dispatch();
    });
  }

  async close(): Promise<void> {
    const cancelled = new TpdmError("interrupted", "the work was cancelled");
    for (const waiting of [...this.queue.splice(0), ...this.busy.values()]) waiting.reject(cancelled);
    // An idle thread writes nothing, so only the busy ones are waited for.
    for (const worker of this.idle.splice(0)) void worker.terminate();
    await Promise.all([...this.busy.keys()].map((worker) => worker.terminate()));
  }

  private dispatch(): void {
    while (this.queue.length > 0 && this.busy.size < Math.min(availableParallelism(), 8)) {
      const worker = this.idle.pop() ?? this.start();
      const next = this.queue.pop() as Waiting;
      this.busy.set(worker, next);
      worker.postMessage(next.job);
    }
  }

  private start(): Worker {
    const worker = new Worker(packagePath("dist", "unpack-worker.cjs"), { execArgv: [] });
    const finish = (error: unknown): void => {
      const waiting = this.busy.get(worker);
      this.busy.delete(worker);
      this.dispatch();
      if (error) waiting?.reject(error);
      else waiting?.resolve();
    };
    return worker.on("error", finish).on("message", ({ failure }: UnpackReply) => {
      this.idle.push(worker);
      finish(failure && new TpdmError(failure.code, failure.message, { hint: failure.hint }));
    });
  }
}
