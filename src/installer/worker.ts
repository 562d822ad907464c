/** Runs in each thread of `ThreadPool`. */

import { checking } from "../store/edit-check.js";
import type { UnpackJob } from "../store/unpack-job.js";
import { errorCode, errorMessage, explainSystemError, TpdmError } from "../support/errors.js";
import {
  type FileOperation,
  type Group,
  joinParallelRun,
  type ParallelJob,
} from "../support/parallel-files.js";
import { serveParent } from "../support/runtime/serve-parent.js";
import { optimiseForShortWork } from "../support/runtime/tuning.js";
import type { Reply, Task } from "../support/thread-pool.js";
import { linking, makingFolders } from "./linker.js";

const OPERATIONS = [checking, makingFolders, linking];

optimiseForShortWork();
serveParent(({ name, input }: Task) => {
  if (name === "unpack") return unpack(input as UnpackJob);
  const operation = OPERATIONS.find((each) => each.name === name) as FileOperation<Group> | undefined;
  if (operation) joinParallelRun(operation, input as ParallelJob);
  else void import("../store/unpack.js");
  return undefined;
});

async function unpack(job: UnpackJob): Promise<Reply> {
  try {
    await (await import("../store/unpack.js")).unpackWheel(job);
    return {};
  } catch (thrown) {
    const error = explainSystemError(thrown);
    if (error instanceof TpdmError)
      return { failure: { code: error.code, message: error.message, hint: error.hint } };
    const code = errorCode(error) ? "file-system" : "internal";
    return { failure: { code, message: errorMessage(error), hint: undefined } };
  }
}
