/** One call of the library: it does for a caller what `cli/main.ts` does for a command, without owning the process. */

import { setMaxListeners } from "node:events";
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { type Context, openContext } from "../engine/context.js";
import { contextFor } from "../engine/lock-request.js";
import { unknownGroup } from "../project/groups.js";
import { groupScope } from "../project/member-groups.js";
import { requireProjectFile } from "../project/project.js";
import type { GroupSelection } from "../project/selection.js";
import { explainSystemError, TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { isFolder, removeTree } from "../support/files.js";
import { redact } from "../support/redact.js";
import { TomlProblem } from "../support/toml-reader.js";
import type { GroupOptions, Options, ProjectOptions } from "./options.js";

export async function inProject<T>(
  options: ProjectOptions & { readonly skip?: readonly string[] | undefined },
  work: (context: Context) => T | Promise<T>,
): Promise<T> {
  const { cwd, env, project, lockfile, offline, skip, onProgress } = options;
  const own = new AbortController();
  // Many calls may share the caller's signal, and Node prints a warning when one has many listeners.
  const signal = AbortSignal.any(options.signal ? [options.signal, own.signal] : [own.signal]);
  setMaxListeners(0, signal);
  const reporter: Reporter = (event) => {
    // The kinds of event are part of the public API, and jobs are not among them.
    if (own.signal.aborted || event.kind === "job") return;
    try {
      onProgress?.(event.message === undefined ? event : { ...event, message: redact(event.message) });
    } catch (error) {
      // Events also come from work that nothing waits for, where a throw would end the process.
      own.abort(error);
    }
  };
  let context: Context | undefined;
  try {
    signal.throwIfAborted();
    if (cwd !== undefined && !isFolder(cwd))
      throw new TpdmError("no-working-dir", `the working folder ${resolve(cwd)} does not exist`);
    context = await openContext({ cwd, env, project, lockfile, offline, skip, signal, reporter });
    const result = await work(context);
    own.signal.throwIfAborted();
    return result;
  } catch (thrown) {
    if (signal.aborted) throw signal.reason;
    const error = explainSystemError(thrown);
    throw error instanceof TomlProblem
      ? (await import("../support/toml-syntax.js")).locateProblem(error)
      : error;
  } finally {
    // Whatever was fetched or built on a guess ends with the call.
    own.abort(new TpdmError("interrupted", "the work was cancelled"));
    if (context?.noCache) removeTree(context.cacheFolder);
  }
}

/** Runs `work` with the user's settings, and without those of any project in `cwd`. */
export function withoutProject<T>(options: Options, work: (context: Context) => Promise<T>): Promise<T> {
  return withScratchFolder((empty) =>
    inProject({ ...options, project: empty, lockfile: join(empty, "pdm.lock") }, (context) =>
      work(contextFor(context, context.cwd, undefined)),
    ),
  );
}

export async function withScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  let folder: string;
  try {
    folder = mkdtempSync(join(tmpdir(), "tpdm-"));
  } catch (error) {
    throw explainSystemError(error);
  }
  return work(folder).finally(() => removeTree(folder));
}

/** A command only warns of a group that does not exist, but a caller may not be listening. */
export function groupSelection({ project, workspace }: Context, options: GroupOptions): GroupSelection {
  const { groups = [], without = [], dev, noDefault } = options;
  requireProjectFile(project);
  const { all, match } = groupScope(workspace);
  const unknown = [...groups, ...without].find((name) => name !== ":all" && match(name).length === 0);
  if (unknown !== undefined) throw unknownGroup(unknown, all);
  return { groups, without, dev, noDefault };
}
