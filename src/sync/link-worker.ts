/** The program of the second thread in `link-helper.ts`. */
import { workerData } from "node:worker_threads";
import { createRunner, HELPER_BUSY, type LinkJob, STARTED } from "./shared-linking.js";

const job = workerData as LinkJob;
const linkRun = createRunner(job);
Atomics.wait(job.control, STARTED, 0);
Atomics.store(job.control, HELPER_BUSY, 1);
try {
  while (linkRun());
} finally {
  Atomics.store(job.control, HELPER_BUSY, 0);
  Atomics.notify(job.control, HELPER_BUSY);
}
