/** Decides whether a sync uses the bytecode in the store, and whether its environment has more to teach the store. */
import { join } from "node:path";
import type { PythonEnvironment } from "../../python/environment.js";
import { listFolder, statIfExists } from "../../support/files.js";
import type { Context } from "../context.js";
import type { InstallRequest } from "./install-request.js";

/** Only top-level packages are watched, so a sync looks for newly imported submodules this often. */
const RECHECK_MS = 3_600_000;

/** The name under which the store keeps this interpreter's bytecode, or undefined if the sync does without it. */
export function bytecodeKey(
  { config, noCache }: Context,
  { environment: { kind, interpreter }, isBuildTool }: InstallRequest,
): string | undefined {
  if (noCache || isBuildTool || kind === "target" || config.get("install.bytecode_cache") === "off")
    return undefined;
  const [major = 0, minor = 0] = interpreter.python;
  // An older Python cannot check bytecode against the hash of its source.
  if (major === 3 && minor < 7) return undefined;
  return `${interpreter.abis[0]}-${interpreter.markers.implementation_version}`;
}

export function siteFolders({ scheme }: PythonEnvironment): string[] {
  return [...new Set([scheme.purelib, scheme.platlib])];
}

/** The time of this file says when bytecode was last collected from the environment. */
export function collectionStamp({ cacheFolder }: Context, { root }: PythonEnvironment): string {
  return join(cacheFolder, "interpreters", `${root.replace(/\W/g, "_").slice(-150)}.collected`);
}

/** Whether Python may have imported further modules here since the last collection. An idle sync asks, so it must be cheap. */
export function hasNewBytecode(context: Context, environment: PythonEnvironment): boolean {
  const collected = statIfExists(collectionStamp(context, environment))?.mtimeMs ?? 0;
  const since = Date.now() - collected > RECHECK_MS ? 0 : collected;
  return siteFolders(environment).some((site) =>
    listFolder(site).some((name) => {
      if (name.includes(".")) return false;
      if (context.env.PYTHONDONTWRITEBYTECODE) {
        // Python then leaves no trace but the access time of the source.
        const source = statIfExists(`${site}/${name}/__init__.py`);
        if (source && source.atimeMs > Math.max(source.mtimeMs, since)) return true;
      }
      const folder = name === "__pycache__" ? `${site}/${name}` : `${site}/${name}/__pycache__`;
      return (statIfExists(folder)?.mtimeMs ?? 0) > since;
    }),
  );
}
