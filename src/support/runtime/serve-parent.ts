/** The other end of `thread.ts`: what a thread uses to talk to the one that started it. */
import type { WebPort } from "./thread.js";

/** Passes each message to `serve`, and sends back any reply that it gives. */
export function serveParent<Message>(serve: (message: Message) => Promise<object> | undefined): void {
  const web = globalThis as unknown as WebPort;
  const port = IS_EXECUTABLE ? undefined : process.getBuiltinModule("node:worker_threads").parentPort;
  const answer = (message: unknown): void =>
    void serve(message as Message)?.then((reply) => (port ?? web).postMessage(reply));
  if (port) port.on("message", answer);
  else web.addEventListener("message", ({ data }) => answer(data));
}
