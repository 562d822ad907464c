/** The program of a thread in `ThreadPool`. */
import { parentPort } from "node:worker_threads";
import { checking } from "../store/edit-check.js";
import type { UnpackJob } from "../store/unpack.js";
import { errorCode, errorMessage, TpdmError } from "../support/errors.js";
import { type Chore, type Group, joinWork, type SharedJob } from "../support/shared-work.js";
import type { Reply, Task } from "../support/thread-pool.js";
import { linking, makingFolders } from "./linker.js";

const CHORES = [checking, makingFolders, linking];

parentPort?.on("message", async ({ name, input }: Task) => {
  const chore = CHORES.find((each) => each.name === name) as Chore<Group> | undefined;
  if (chore) joinWork(chore, input as SharedJob<Group>);
  else parentPort?.postMessage(await unpack(input as UnpackJob));
});

async function unpack(job: UnpackJob): Promise<Reply> {
  try {
    await (await import("../store/unpack.js")).unpackWheel(job);
    return {};
  } catch (error) {
    const hint = error instanceof TpdmError ? error.hint : undefined;
    return { failure: { code: errorCode(error) ?? "internal", message: errorMessage(error), hint } };
  }
}
