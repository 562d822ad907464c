/** Starts the Python process that compiles an environment's imported modules into the store. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join, parse } from "node:path";
import type { PythonEnvironment } from "../../python/environment.js";
import source from "../../store/collect_bytecode.py?raw";
import { IS_WINDOWS } from "../../support/environment.js";
import { errorMessage } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { isFolder, writeAtomic } from "../../support/files.js";
import type { Context } from "../context.js";
import { collectionStamp, siteFolders } from "./bytecode-cache.js";

/** The environment is complete by now, so neither a failure nor an interruption here fails the sync. */
export async function collectBytecode(
  context: Context,
  environment: PythonEnvironment,
  key: string,
): Promise<void> {
  const { cacheFolder, config, env, reporter, signal } = context;
  const wheels = join(cacheFolder, "wheels");
  if (!isFolder(wheels)) return;
  const mode = config.get("install.bytecode_cache");
  // Neither the program nor the working directory is in the project, which Windows could not delete meanwhile.
  const python = environment.interpreter.baseExecutable;
  const options = { env, cwd: parse(python).root, stdio: "ignore", windowsHide: true } as const;
  const args = ["-I", "-S", "-c", source, wheels, key, mode, ...siteFolders(environment)];
  try {
    writeAtomic(collectionStamp(context, environment), "");
    reporter({ kind: "debug", message: `Caching the bytecode of imported modules, in the ${mode}` });
    if (mode === "foreground") {
      const child = spawn(python, args, { ...options, signal });
      await reportStage(reporter, "Caching bytecode", () => once(child, "exit"));
    } else if (IS_WINDOWS) {
      const child = spawn(python, args, { ...options, detached: true });
      await once(child, "spawn");
      child.unref();
    } else {
      // The shell ends at once, so a program that replaces this process does not inherit a child.
      const words = ["-c", '"$@" &', "sh", python, ...args];
      await once(spawn("/bin/sh", words, { ...options, detached: true }), "exit");
    }
  } catch (error) {
    if (signal?.aborted) return;
    const kind = mode === "foreground" ? "warning" : "debug";
    reporter({ kind, message: `bytecode was not cached: ${errorMessage(error)}` });
  }
}
