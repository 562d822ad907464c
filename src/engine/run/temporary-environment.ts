/** Provides the cached environment in which `run --with` and `run --python` start a program. */
import { wantedOrigin } from "../../installer/origin.js";
import { staleReason } from "../../lockfile/freshness.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { pythonVersion } from "../../python/interpreter.js";
import { formatRequirement, type RequirementLine } from "../../standards/requirement.js";
import { readIfExists } from "../../support/files.js";
import type { Context } from "../context.js";
import { findEnvironment, projectInterpreter } from "../environments/environment.js";
import { environmentOwner } from "../environments/project-venvs.js";
import { contextFor, standaloneRequest } from "../lock-request.js";
import { patchContents } from "../patches.js";
import { projectEntry } from "../project-entry.js";
import { lockName, lockPath, readLock } from "../read-lockfile.js";
import { readSyncRecord } from "../sync/sync-record.js";
import { type Additions, hasLocalPackage, parseAdditions } from "./additions.js";
import { cachedEnvironment } from "./cached-environment.js";
import { installedSelection, withRecordedLockfile } from "./installed-selection.js";

export async function temporaryEnvironment(given: Context, additions: Additions): Promise<PythonEnvironment> {
  const lines = parseAdditions(given, additions);
  if (!given.project.document.at("project").exists && given.workspace.members.length === 0)
    return standaloneEnvironment(given, lines, additions);

  const usual = await findEnvironment(given);
  const record = usual && readSyncRecord(given, usual);
  const context = withRecordedLockfile(environmentOwner(given), record);
  const { root, members } = context.workspace;
  const lock = readLock(context);
  const stale = lock && (await staleReason(context.workspace, lock));
  if (stale) {
    const message = `${lockName(context)} ${stale}, so the packages for this run are resolved again; run \`tpdm install\``;
    context.reporter({ kind: "warning", message });
  }
  const selection = usual ? await installedSelection(context, usual, record, lock) : {};
  const interpreter = additions.python
    ? await (await import("../environments/requested-python.js")).requestedPython(context, additions.python)
    : (usual?.interpreter ?? (await projectInterpreter(context)));
  const typed = lines.map((line) => formatRequirement(line));
  const origins = [...(lock?.packages ?? []), projectEntry(context)].map(
    (entry) => entry && wantedOrigin(selection.noEditable ? { ...entry, editable: false } : entry, root.root),
  );
  const inputs = [
    [root, ...members.map(({ project }) => project)].map(({ file }) => file.text),
    readIfExists(lockPath(context), "utf8"),
    patchContents(context),
    [selection, origins, pythonVersion(interpreter)],
  ];
  return cachedEnvironment(context, {
    label: "run",
    key: JSON.stringify([root.root, interpreter.baseExecutable, typed.toSorted()]),
    inputs: hasLocalPackage(lines) ? undefined : JSON.stringify(inputs),
    recreate: additions.recreate,
    interpreter: async () => interpreter,
    async fill(environment) {
      const { installProjectCopy } = await import("./project-copy.js");
      await installProjectCopy(context, environment, { lock, isFresh: !stale, additions: lines, selection });
    },
  });
}

async function standaloneEnvironment(
  outer: Context,
  lines: readonly RequirementLine[],
  { python, recreate }: Additions,
): Promise<PythonEnvironment> {
  const request = standaloneRequest(outer, lines, { requirer: "This run" });
  const context = contextFor(outer, outer.cwd, request);
  const interpreter = await (await import("../environments/requested-python.js")).requestedPython(
    context,
    python,
  );
  const sources = request.sources.map(({ url }) => url);
  return cachedEnvironment(context, {
    label: "run",
    key: JSON.stringify([
      interpreter.baseExecutable,
      lines.map((line) => formatRequirement(line)).toSorted(),
      sources,
    ]),
    inputs: hasLocalPackage(lines) ? undefined : pythonVersion(interpreter),
    recreate,
    interpreter: async () => interpreter,
    fill: async (environment) =>
      (await import("./script-packages.js")).installRequest(context, request, environment),
  });
}
