/**
 * Installs the locked packages into a plain directory, for a machine that may have another platform and Python.
 *
 * Every package is installed again each time, because a version alone does not tell which platform the files in the
 * directory are for. The result therefore depends only on the lockfile and the target, not on what was there.
 */

import { realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Change } from "../../engine/changes.js";
import type { Context } from "../../engine/context.js";
import { projectInterpreter } from "../../engine/environments/environment.js";
import { warnOfMissingGroups } from "../../engine/member-selection.js";
import { lockedGroups } from "../../engine/read-lockfile.js";
import { withServices } from "../../engine/services/with-services.js";
import { type SyncOptions, syncLock } from "../../engine/sync/sync-lock.js";
import { readInfoFile, readInstalled } from "../../installer/installed.js";
import type { Lock } from "../../lockfile/lock.js";
import type { GroupSelection } from "../../project/selection.js";
import type { PythonEnvironment } from "../../python/environment.js";
import type { Interpreter } from "../../python/interpreter.js";
import { formatPlatform } from "../../standards/platform.js";
import { TpdmError } from "../../support/errors.js";
import { isFile, isInside, statIfExists } from "../../support/files.js";
import { type NamedRuntime, targetInterpreter } from "./target-interpreter.js";

export interface TargetResult {
  /** The packages whose versions differ from what the directory held. */
  readonly changes: readonly Change[];
  /** Such as "Python 3.12 on manylinux_2_17_x86_64". */
  readonly runtime: string;
}

export async function syncTarget(
  context: Context,
  lock: Lock,
  folder: string,
  options: SyncOptions & GroupSelection & NamedRuntime,
): Promise<TargetResult> {
  const root = resolve(context.cwd, folder);
  checkTargetFolder(context, root);
  const groups = lockedGroups(context, lock, options);
  warnOfMissingGroups(context, lock, options);
  const interpreter = targetInterpreter(await projectInterpreter(context), options);
  const environment = folderEnvironment(root, interpreter);
  const runtime = `Python ${interpreter.python.join(".")} on ${formatPlatform(interpreter.platform)}`;
  if (context.config.get("install.compile_bytecode"))
    context.reporter({
      kind: "notice",
      message: "No bytecode is compiled for --target, since it would differ from run to run",
    });

  const others = readInstalled(environment.scheme).filter(
    (each) => readInfoFile(each, "INSTALLER")?.trim() !== "tpdm",
  );
  const { noIsolation, configSettings, findLinks, noIndex, noSelf, noLocal, failFast, dryRun, clean } =
    options;
  const source = { noIsolation, configSettings, findLinks, noIndex };
  const changes = await withServices(context, source, (services) =>
    syncLock(context, services, lock, {
      ...source,
      noSelf,
      noLocal,
      failFast,
      dryRun,
      groups,
      environment,
      reinstall: true,
      noEditable: true,
      keeps: (name) => !clean && others.some((each) => each.name === name),
    }),
  ).catch((error: unknown) => {
    throw options.platform || options.python ? explainBuild(error, runtime) : error;
  });
  return {
    changes: changes.filter(
      ({ before, after }) => before === undefined || (before !== after && after !== ""),
    ),
    runtime,
  };
}

/** The compiler's complaint hides why a build was needed, and fixing it would give code for the wrong machine. */
function explainBuild(error: unknown, runtime: string): unknown {
  if (!(error instanceof TpdmError) || error.code !== "build-failed") return error;
  const advice = `tpdm builds here whatever has no locked wheel for ${runtime}; for compiled code, lock a version that has one, or name a newer --platform`;
  const { code, message, detail, hint } = error;
  return new TpdmError(code, message, {
    detail,
    hint: [advice, hint].filter(Boolean).join("\n"),
    cause: error,
  });
}

/** The layout is that of pip's `--target`. Scripts start whichever Python is on the other machine's PATH. */
function folderEnvironment(root: string, interpreter: Interpreter): PythonEnvironment {
  const executable = interpreter.platform.os === "windows" ? "python.exe" : "python3";
  return {
    kind: "target",
    root,
    interpreter: { ...interpreter, executable, prefix: root },
    scheme: {
      purelib: root,
      platlib: root,
      data: root,
      scripts: join(root, "bin"),
      headers: join(root, "include"),
    },
  };
}

function checkTargetFolder({ workspace }: Context, root: string): void {
  const stats = statIfExists(root);
  if (!stats) return;
  const refuse = (problem: string): TpdmError =>
    new TpdmError("usage", `the target ${root} ${problem}`, {
      hint: "name a directory of its own, such as build/package",
      exitCode: 2,
    });
  if (!stats.isDirectory()) throw refuse("is not a directory");
  if (isFile(join(root, "pyvenv.cfg"))) throw refuse("is a virtual environment");
  if (isInside(realpathSync(root), realpathSync(workspace.root.root)))
    throw refuse("holds the project itself");
}
