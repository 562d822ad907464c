/** Repairs the project's venv after the project was moved or copied. */
import { join } from "node:path";
import { relocateVenv } from "../../installer/relocate.js";
import { ENVIRONMENT_LOCK, type PythonEnvironment } from "../../python/environment.js";
import { recordedVenvRoot } from "../../python/venv-location.js";
import { explainSystemError, TpdmError } from "../../support/errors.js";
import { isHeldByThisProcess, withFileLock } from "../../support/file-lock.js";
import type { Context } from "../context.js";

export async function repairMovedVenv(context: Context, environment: PythonEnvironment): Promise<void> {
  const { root } = environment;
  const lock = join(root, ENVIRONMENT_LOCK);
  if (isHeldByThisProcess(lock)) return;
  try {
    await withFileLock(lock, { ...context, subject: root }, async () => {
      // Another tpdm may have repaired it while this one waited.
      const oldRoot = recordedVenvRoot(root);
      if (oldRoot === undefined || oldRoot === root) return;
      relocateVenv(environment, oldRoot, context.project.root);
      context.reporter({
        kind: "notice",
        message: `Updated the paths in ${root}, which was made at ${oldRoot}`,
      });
    });
  } catch (thrown) {
    const error = explainSystemError(thrown);
    if (!(error instanceof TpdmError) || error.code !== "file-system") throw error;
    // Its Python still works, and a read-only image may need nothing more.
    const message = `${root} was made in another place, and its scripts cannot be repaired: ${error.message}`;
    context.reporter({ kind: "warning", message });
  }
}
