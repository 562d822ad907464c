/** Creates the environments of a matrix. Each has its own Python, the project as locked, and its overlays. */

import type { Context } from "../../engine/context.js";
import { projectInterpreter } from "../../engine/environments/environment.js";
import { requestedPython } from "../../engine/environments/requested-python.js";
import { patchContents } from "../../engine/patches.js";
import { lockName, lockPath, readLock } from "../../engine/read-lockfile.js";
import { cachedEnvironment } from "../../engine/run/cached-environment.js";
import { staleReason } from "../../lockfile/freshness.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { type Interpreter, pythonVersion } from "../../python/interpreter.js";
import type { MatrixEnvironment } from "../../scripts/matrix-environments.js";
import { requirementOn } from "../../standards/requirement.js";
import { createLimiter, remember } from "../../support/async.js";
import type { Reporter } from "../../support/events.js";
import { readIfExists } from "../../support/files.js";

export async function matrixVenvs(
  context: Context,
  { recreate }: { readonly recreate?: boolean | undefined },
): Promise<(matrixEnv: MatrixEnvironment, reporter: Reporter) => Promise<PythonEnvironment>> {
  const { root, members } = context.workspace;
  const lock = readLock(context);
  const stale = lock && (await staleReason(context.workspace, lock));
  if (stale) {
    context.reporter({
      kind: "warning",
      message: `${lockName(context)} ${stale}, so each environment is resolved by itself`,
    });
  }
  const projects = [root, ...members.map(({ project }) => project)].map(({ file }) => file.text);
  const files = [...projects, readIfExists(lockPath(context))?.toString(), ...patchContents(context)];
  const interpreters = new Map<string | undefined, Promise<Interpreter>>();
  // Every environment builds the project in its one source tree.
  const inTurn = createLimiter(1);

  return async (matrixEnv, reporter) => {
    const own = { ...context, reporter };
    const wanted = matrixEnv.values.get("python");
    const interpreter = await remember(interpreters, wanted, () =>
      wanted
        ? requestedPython(
            { ...own, cwd: own.project.root },
            wanted,
            "take it out of the matrix, or widen requires-python",
          )
        : projectInterpreter(own),
    );
    return cachedEnvironment(own, {
      label: matrixEnv.name,
      key: JSON.stringify([context.project.root, matrixEnv.name]),
      inputs: JSON.stringify([files, interpreter.baseExecutable, pythonVersion(interpreter)]),
      recreate,
      interpreter: async () => interpreter,
      async fill(environment) {
        const { installProjectCopy } = await import("../../engine/run/project-copy.js");
        const overrides = matrixEnv.overlays.flatMap(({ name, versions }) =>
          versions === "exclude" ? [] : [{ ...requirementOn(name), specifier: versions }],
        );
        const additions = overrides.map(({ name }) => requirementOn(name));
        const excludes = matrixEnv.overlays
          .filter(({ versions }) => versions === "exclude")
          .map(({ name }) => name);
        await inTurn(() =>
          installProjectCopy(own, environment, { lock, isFresh: !stale, additions, overrides, excludes }),
        );
      },
    });
  };
}
