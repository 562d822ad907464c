/** The environments of a matrix's cells: each has its Python, the project as locked, and its overlays. */

import type { Context } from "../../engine/context.js";
import { projectInterpreter } from "../../engine/environments/environment.js";
import { findPythons, noPython } from "../../engine/environments/interpreters.js";
import { lockName, lockPath, readLock } from "../../engine/read-lockfile.js";
import { cachedEnvironment } from "../../engine/run/cached-environment.js";
import { staleReason } from "../../lockfile/freshness.js";
import { requiresPython } from "../../project/project.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { type Interpreter, meetsRequirement, pythonVersion } from "../../python/interpreter.js";
import { parsePythonRequest } from "../../python/request.js";
import type { MatrixEnvironment } from "../../scripts/matrix-environments.js";
import { formatSpecifier } from "../../standards/specifier.js";
import { createLimiter, remember } from "../../support/async.js";
import { TpdmError } from "../../support/errors.js";
import type { Reporter } from "../../support/events.js";
import { readIfExists } from "../../support/files.js";
import { isDisjoint } from "../../support/range-set.js";

export async function matrixVenvs(
  context: Context,
  { recreate }: { readonly recreate?: boolean | undefined },
): Promise<(cell: MatrixEnvironment, reporter: Reporter) => Promise<PythonEnvironment>> {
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
  const files = [...projects, readIfExists(lockPath(context))?.toString()];
  const interpreters = new Map<string | undefined, Promise<Interpreter>>();
  // Every cell builds the project in its one source tree.
  const inTurn = createLimiter(1);

  return async (cell, reporter) => {
    const own = { ...context, reporter };
    const wanted = cell.values.get("python");
    const interpreter = await remember(interpreters, wanted, () =>
      wanted ? matrixPython(own, wanted) : projectInterpreter(own),
    );
    return cachedEnvironment(own, {
      label: cell.name,
      key: JSON.stringify([context.project.root, cell.name]),
      inputs: JSON.stringify([files, interpreter.baseExecutable, pythonVersion(interpreter)]),
      recreate,
      interpreter: async () => interpreter,
      async fill(environment) {
        const { installMatrixPackages } = await import("./matrix-packages.js");
        await inTurn(() =>
          installMatrixPackages(own, environment, { lock, isFresh: !stale, overlays: cell.overlays }),
        );
      },
    });
  };
}

/** One on this machine, or else one that is installed now. */
async function matrixPython(context: Context, wanted: string): Promise<Interpreter> {
  const required = requiresPython(context.workspace.root);
  const outside = (version: string): TpdmError =>
    new TpdmError(
      "no-python",
      `Python ${version} is outside requires-python "${formatSpecifier(required)}"`,
      {
        hint: "take it out of the matrix, or widen requires-python",
      },
    );
  const request = parsePythonRequest(wanted);
  if (request && isDisjoint(request.versions.range, required.range)) throw outside(wanted);
  for await (const interpreter of findPythons({ ...context, cwd: context.project.root }, wanted)) {
    if (meetsRequirement(interpreter, required)) return interpreter;
    if (!request) throw outside(pythonVersion(interpreter));
  }
  if (context.offline) throw await noPython(context, `is ${wanted}`, wanted);
  context.reporter({
    kind: "notice",
    message: `Python ${wanted} is not on this machine, so it will be installed`,
  });
  return (await import("../../engine/environments/install-python.js")).installPython(context, {
    request,
    forProject: true,
  });
}
