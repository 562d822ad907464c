/** Finds, reads and formats a lockfile, which may be `pdm.lock` or `pylock.toml`. */
import { basename, join } from "node:path";
import { declaredGroups } from "../project/groups.js";
import { type Project, requiresPython } from "../project/project.js";
import { TpdmError } from "../support/errors.js";
import { isFile } from "../support/files.js";
import { parseLockDocument } from "./document.js";
import type { Lock, LockFormat } from "./lock.js";
import { formatPdmLock, readPdmLock } from "./pdm-lock.js";
import { formatPylock, readPylock } from "./pylock.js";
import { withPathsFromLockfile } from "./pylock-paths.js";
import { formatPythonRange } from "./target.js";

/** Uses `pylock.toml` only if the setting asks for it. Even then, `pdm.lock` is used if it is the only one that exists. */
export function defaultLockPath(root: string, format: LockFormat): string {
  const [pdm, pylock] = [join(root, "pdm.lock"), join(root, "pylock.toml")];
  return format === "pylock" && (isFile(pylock) || !isFile(pdm)) ? pylock : pdm;
}

/** The format for a lock that does not exist yet. */
export function formatForPath(path: string, configured: LockFormat): LockFormat {
  if (/^pylock\.(.+\.)?toml$/.test(basename(path))) return "pylock";
  return basename(path) === "pdm.lock" ? "pdm" : configured;
}

export function hasConflictMarkers(text: string): boolean {
  return text.includes("\n=======") && /^<{7}/m.test(text);
}

/** Detects the format from the content. */
export function parseLock(text: string, place: string): Lock {
  if (hasConflictMarkers(text)) {
    const line = text.slice(0, text.search(/^<{7}/m)).split("\n").length;
    throw new TpdmError("lock-conflict", `${place}:${line}: the lockfile has an unresolved merge conflict`, {
      hint: "run `tpdm lock` to merge both sides",
    });
  }
  const { document, fileLists } = parseLockDocument(text, place);
  return document.at("lock-version").exists ? readPylock(document) : readPdmLock(document, fileLists);
}

/** `folder` is the directory that the file will be written to. */
export function formatLock(lock: Lock, project: Project, folder: string = project.root): string {
  if (lock.format === "pdm") return formatPdmLock(lock);
  return formatPylock(withPathsFromLockfile(lock, folder, project.root), {
    requiresPython: formatPythonRange(requiresPython(project)),
    extras: extrasOf(project),
    createdBy: lock.createdBy,
  });
}

export function extrasOf(project: Project): string[] {
  return [...declaredGroups(project).values()].filter(({ kind }) => kind === "extra").map(({ name }) => name);
}
