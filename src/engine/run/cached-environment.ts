/** Keeps the venvs of scripts and matrices in the cache, since they can always be created again. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { type PythonEnvironment, venvEnvironment, venvPython } from "../../python/environment.js";
import { type Interpreter, tryProbeInterpreter } from "../../python/interpreter.js";
import { folderState, refillVenvFolder, withVenvFolder } from "../../python/venv-folder.js";
import { markUsed } from "../../store/store.js";
import { withFileLock } from "../../support/file-lock.js";
import { readIfExists, writeAtomic } from "../../support/files.js";
import { sha256 } from "../../support/hash.js";
import type { Context } from "../context.js";

export interface EnvironmentRecipe {
  /** For people who look at the directory. */
  readonly label: string;
  /** Tells this environment from all others. */
  readonly key: string;
  /** All that its content depends on. While that stays the same, the venv is used as it is. */
  readonly inputs?: string | undefined;
  readonly recreate?: boolean | undefined;
  interpreter(): Promise<Interpreter>;
  /** Brings the packages up to date. */
  fill(environment: PythonEnvironment): Promise<void>;
}

const STAMP = ".tpdm-inputs";

export async function cachedEnvironment(
  context: Context,
  recipe: EnvironmentRecipe,
): Promise<PythonEnvironment> {
  const name = `${recipe.label.replace(/[^\w.-]+/g, "-").slice(0, 60)}-${sha256(recipe.key).slice(0, 12)}`;
  const root = join(context.cacheFolder, "environments", name);
  const [stamp, inputs] = [join(root, STAMP), recipe.inputs && sha256(recipe.inputs)];
  context.reporter({ kind: "debug", message: `The environment of ${recipe.label} is ${root}` });

  // The installer takes the lock inside the venv, so the one that spans the whole recipe lies beside it.
  return withFileLock(`${root}.lock`, { ...context, subject: root }, async () => {
    markUsed(root);
    const present =
      folderState(root) === "venv" && !recipe.recreate
        ? await tryProbeInterpreter(venvPython(root), context)
        : undefined;
    if (present && inputs && readIfExists(stamp)?.toString() === inputs)
      return venvEnvironment(root, present);
    const base = await recipe.interpreter();
    rmSync(stamp, { force: true });
    const { createVenv } = await import("../../python/venv.js");
    const environment =
      present?.baseExecutable === base.baseExecutable
        ? venvEnvironment(root, present)
        : await withVenvFolder(root, context, () =>
            refillVenvFolder(root, async () => createVenv(root, base)),
          );
    await recipe.fill(environment);
    if (inputs) writeAtomic(stamp, inputs);
    return environment;
  });
}
