/**
 * Starts the threads that run `installer/worker.ts`.
 *
 * The executable uses the web's `Worker`. Bun builds `node:worker_threads` on top of that and of Node's streams, which
 * both threads would have to load, so that a thread would take three times as long to start.
 */
import { dirname, join } from "node:path";
import { packagePath } from "./installation.js";

export interface Thread {
  postMessage(message: unknown): void;
  /** Settles once the thread has stopped. */
  terminate(): Promise<unknown>;
}

export interface ThreadListeners<Message> {
  onMessage(message: Message): void;
  /** The thread has ended with this error. */
  onError(error: unknown): void;
}

interface WebEvent {
  readonly data: unknown;
  readonly error?: unknown;
  readonly message?: string;
}

/** A worker, or the global object inside one. */
export interface WebPort {
  addEventListener(type: "message" | "error" | "close", listener: (event: WebEvent) => void): void;
  postMessage(message: unknown): void;
}

declare const Worker: new (program: string) => WebPort & { terminate(): void };

export function startThread<Message>({ onMessage, onError }: ThreadListeners<Message>): Thread {
  if (!IS_EXECUTABLE) {
    // An import would load the module at once, and a small sync need not spend those milliseconds.
    const threads = process.getBuiltinModule("node:worker_threads");
    const worker = new threads.Worker(packagePath("dist", "worker.cjs"), { execArgv: [] });
    return worker.on("message", onMessage).on("error", onError);
  }
  const worker = new Worker(join(dirname(process.argv[1] as string), "worker.js"));
  worker.addEventListener("message", ({ data }) => onMessage(data as Message));
  worker.addEventListener("error", ({ error, message }) => onError(error ?? new Error(message)));
  const closed = new Promise((resolve) => worker.addEventListener("close", resolve));
  return {
    postMessage: (message) => worker.postMessage(message),
    terminate() {
      worker.terminate();
      return closed;
    },
  };
}
