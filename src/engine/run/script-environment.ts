/** Provides the environment of a single-file script, from its inline metadata and its lockfile. */
import { basename, relative } from "node:path";
import type { PythonEnvironment } from "../../python/environment.js";
import { readInlineMetadata } from "../../scripts/inline-metadata.js";
import { formatRequirement } from "../../standards/requirement.js";
import { readIfExists } from "../../support/files.js";
import type { Context } from "../context.js";
import { lockName } from "../read-lockfile.js";
import { type Additions, hasLocalPackage, parseAdditions } from "./additions.js";
import { hasUvLock, openScript, readScriptLock } from "./script-request.js";

/** Returns undefined if the script has no metadata. */
export async function scriptEnvironment(
  outer: Context,
  file: string,
  additions: Additions,
): Promise<PythonEnvironment | undefined> {
  const place = relative(outer.cwd, file);
  const block = readInlineMetadata(file, place);
  if (block === undefined) return undefined;
  const script = openScript(outer, file, block);
  if (script.isEmpty) return undefined;
  const { context, request, path } = script;
  const lock = readScriptLock(script);
  const isFresh = lock?.contentHash === script.contentHash;
  const warn = (problem: string): void =>
    context.reporter({ kind: "warning", message: `${lockName(context)} ${problem}` });
  if (hasUvLock(script)) warn("is in uv's format, so it is not used");
  else if (lock && !isFresh)
    warn(`does not match ${place}; run \`tpdm lock --script ${place} --update-reuse\``);

  const lines = parseAdditions(outer, additions);
  const variant = [additions.python, ...lines.map((line) => formatRequirement(line)).toSorted()];
  const isLocal = /PROJECT_ROOT|\.\/|file:/.test(block) || hasLocalPackage(lines);
  const { cachedEnvironment } = await import("./cached-environment.js");
  return cachedEnvironment(context, {
    label: basename(path),
    key: variant.some(Boolean) ? JSON.stringify([path, variant]) : path,
    inputs: isLocal ? undefined : block.trim() + (readIfExists(context.lockfile, "utf8") ?? ""),
    recreate: additions.recreate,
    interpreter: async () =>
      (await import("../environments/requested-python.js")).requestedPython(context, additions.python),
    fill: async (environment) =>
      (await import("./script-packages.js")).installScriptPackages(context, request, environment, {
        lock,
        isFresh,
        additions: lines,
      }),
  });
}
