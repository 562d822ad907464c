/** Keeps the threads that run `installer/worker.ts`. A thread is slow to start, so all work shares one pool. */

import { availableParallelism } from "node:os";
import type { ErrorCode } from "./error-codes/index.js";
import { TpdmError } from "./errors.js";
import { startThread, type Thread } from "./runtime/thread.js";

export interface Task {
  readonly name: "prepare" | "unpack" | "check" | "folders" | "link";
  readonly input: unknown;
}

/** An error does not keep its class between threads. No failure means success. */
export interface Reply {
  readonly failure?: {
    readonly code: ErrorCode;
    readonly message: string;
    readonly hint: string | undefined;
  };
}

/** A task, until every thread that began it has ended. */
interface Work {
  readonly task: Task;
  /** It mostly waits, and so does not count as taking a core. */
  readonly isApart?: boolean;
  running: number;
  error?: unknown;
  resolve(): void;
  reject(error: unknown): void;
}

const MAX_THREADS = 8;
/** Work that is all file system calls stops gaining sooner. */
const MAX_HELPERS = 3;
const MAX_APART = 4;

export class ThreadPool {
  /** Each item asks for one thread. The last goes first. */
  private queue: { readonly work: Work; readonly weight: number }[] = [];
  private idle: Thread[] = [];
  private readonly busy = new Map<Thread, Work>();
  private isClosed = false;

  get size(): number {
    return this.idle.length + this.busy.size;
  }

  /** Whether a core is free, and `runApart` may be used. */
  get hasRoomApart(): boolean {
    return !this.isClosed && this.hasFreeCore() && this.countApart() < MAX_APART;
  }

  /** Starts threads for the cores that this thread leaves free, ahead of their work. */
  warmUp(): void {
    this.growTo(availableParallelism() - 1);
  }

  /** Starts threads for this core too, and has each load the code that unpacks, while the first downloads are awaited. */
  prepareToUnpack(): void {
    this.growTo(availableParallelism());
    this.invite({ name: "prepare", input: undefined });
  }

  /**
   * Has a thread do the task. The heaviest goes first. While it runs, threads that have nothing else to do get the
   * same task, up to `threads` in all.
   */
  run(task: Task, weight: number, threads = 1): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.isClosed) return reject(cancellation());
      const work = { task, running: 0, resolve, reject };
      this.queue.push({ work, weight });
      for (let i = 1; i < Math.min(threads, MAX_THREADS); i++) this.queue.push({ work, weight: -i });
      this.queue.sort((a, b) => a.weight - b.weight);
      this.dispatch();
    });
  }

  /** Starts a task that spends most of its time waiting. Other tasks do not queue behind it. */
  runApart(task: Task): Promise<void> {
    return new Promise((resolve, reject) =>
      this.assign({ task, isApart: true, running: 0, resolve, reject }),
    );
  }

  /** Asks the threads that have nothing to do to join in a task. They send no reply. */
  invite(task: Task): void {
    for (const worker of this.idle.slice(0, MAX_HELPERS)) worker.postMessage(task);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const work of [...this.queue.splice(0).map(({ work }) => work), ...this.busy.values()])
      work.reject(cancellation());
    // An idle thread writes nothing, so only the busy ones are waited for.
    for (const worker of this.idle.splice(0)) void worker.terminate();
    await Promise.all([...this.busy.keys()].map((worker) => worker.terminate()));
  }

  private growTo(cores: number): void {
    const wanted = this.isClosed ? 0 : Math.min(cores, MAX_HELPERS);
    while (this.size < wanted) this.idle.push(this.start());
  }

  private countApart(): number {
    return [...this.busy.values()].filter(({ isApart }) => isApart).length;
  }

  private hasFreeCore(): boolean {
    return this.busy.size - this.countApart() < Math.min(availableParallelism(), MAX_THREADS);
  }

  private dispatch(): void {
    while (this.queue.length > 0 && this.hasFreeCore())
      this.assign((this.queue.pop() as { work: Work }).work);
  }

  private assign(work: Work): void {
    const worker = this.idle.pop() ?? this.start();
    work.running++;
    this.busy.set(worker, work);
    worker.postMessage(work.task);
  }

  private start(): Thread {
    const finish = (error: unknown): void => {
      const work = this.busy.get(worker);
      this.busy.delete(worker);
      // Once one thread has run out of this work, no other need begin it.
      this.queue = this.queue.filter((waiting) => waiting.work !== work);
      this.dispatch();
      if (!work) return;
      work.error ??= error;
      if (--work.running > 0) return;
      if (work.error) work.reject(work.error);
      else work.resolve();
    };
    const worker = startThread<Reply>({
      onError: (error) => {
        this.idle = this.idle.filter((other) => other !== worker);
        finish(error);
      },
      onMessage: ({ failure }) => {
        this.idle.push(worker);
        finish(failure && new TpdmError(failure.code, failure.message, { hint: failure.hint }));
      },
    });
    return worker;
  }
}

function cancellation(): TpdmError {
  return new TpdmError("interrupted", "the work was cancelled");
}
