/** The program of a thread in `UnpackPool`. */
import { parentPort } from "node:worker_threads";
import { errorCode, errorMessage, TpdmError } from "../support/errors.js";
import { type UnpackJob, unpackWheel } from "./unpack.js";

/** An error does not keep its class between threads. No failure means success. */
export interface UnpackReply {
  readonly failure?: { readonly code: string; readonly message: string; readonly hint: string | undefined };
}

parentPort?.on("message", async (job: UnpackJob) => {
  let reply: UnpackReply = {};
  try {
    await unpackWheel(job);
  } catch (error) {
    const hint = error instanceof TpdmError ? error.hint : undefined;
    reply = { failure: { code: errorCode(error) ?? "internal", message: errorMessage(error), hint } };
  }
  parentPort?.postMessage(reply);
});
