/** Locks a single-file script, for `tpdm lock --script`. No hook is fired, since hooks belong to a project. */
import { relative, resolve } from "node:path";
import type { Context } from "../../engine/context.js";
import type { ResolveOptions } from "../../engine/lock/lock-options.js";
import { resolveRequest } from "../../engine/lock/resolve-lock.js";
import { lockName } from "../../engine/read-lockfile.js";
import { hasUvLock, openScript, readScriptLock, type Script } from "../../engine/run/script-request.js";
import type { ServiceOptions } from "../../engine/service-types.js";
import { withServices } from "../../engine/services/with-services.js";
import type { Lock } from "../../lockfile/lock.js";
import { readInlineMetadata } from "../../scripts/inline-metadata.js";
import { TpdmError } from "../../support/errors.js";
import { isFile } from "../../support/files.js";
import { type LockResult, lockChanges, saveFiles } from "./lock.js";

export interface ScriptLockOptions extends Omit<ResolveOptions, "previous" | "groups">, ServiceOptions {
  readonly dryRun?: boolean | undefined;
}

export async function lockScript(
  outer: Context,
  file: string,
  options: ScriptLockOptions,
): Promise<LockResult> {
  const script = requireScript(outer, file);
  if (hasUvLock(script)) {
    throw new TpdmError("invalid-script", `${lockName(script.context)} is uv's lockfile for this script`, {
      hint: "delete or rename it, and lock again",
    });
  }
  const previous = readScriptLock(script);
  const keepsPins = options.refresh || options.append || !previous;
  const lock = await resolveScript(script, previous, {
    ...options,
    update: options.update ?? (keepsPins ? "reuse" : "all"),
  });
  if (!options.dryRun) saveFiles(script.context, lock);
  return { lock, changes: lockChanges(previous, lock), wasConflicted: false };
}

/** Throws unless the script has a lockfile that matches its metadata. */
export function checkScriptLock(outer: Context, file: string): void {
  const script = requireScript(outer, file);
  const lock = readScriptLock(script);
  const name = lockName(script.context);
  const hint = `run \`tpdm lock --script ${file}${lock ? " --update-reuse" : ""}\``;
  if (!lock)
    throw new TpdmError("no-lock", `${name} ${hasUvLock(script) ? "is in uv's format" : "does not exist"}`, {
      hint,
    });
  if (lock.contentHash !== script.contentHash)
    throw new TpdmError("stale-lock", `${name} does not match ${file}`, { hint });
}

export async function resolveScript(
  script: Script,
  previous: Lock | undefined,
  options: ScriptLockOptions,
): Promise<Lock> {
  const { context, request, contentHash } = script;
  const lock = await withServices(context, { ...options, revalidate: options.refresh }, async (services) =>
    resolveRequest(context, await services(), request, { ...options, previous }),
  );
  return { ...lock, contentHash };
}

/** Returns the absolute path. */
export function requireScriptFile({ cwd }: Context, file: string): string {
  const path = resolve(cwd, file);
  if (isFile(path)) return path;
  throw new TpdmError("invalid-script", `there is no file ${path}`, {
    hint: "--script takes the path of a Python file that exists",
  });
}

function requireScript(outer: Context, file: string): Script {
  const path = requireScriptFile(outer, file);
  const block = readInlineMetadata(path, relative(outer.cwd, path));
  if (block !== undefined) return openScript(outer, path, block);
  throw new TpdmError("invalid-script", `${file} has no "# /// script" block`, {
    hint: `add its dependencies with \`tpdm add --script ${file} NAME\``,
  });
}
