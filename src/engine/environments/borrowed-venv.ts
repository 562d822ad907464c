/**
 * Tells a venv that the user shares between projects from one that `.pdm-python` names only because the project
 * was copied. The file holds an absolute path, so in a copy it still leads to the original's venv.
 */
import { basename, dirname, join } from "node:path";
import { loadProject, type Project, projectName } from "../../project/project.js";
import { recordedUsers, recordedVenvRoot } from "../../python/venv-location.js";
import { isSameFile, readIfExists } from "../../support/files.js";
import { SAVED_PYTHON_FILE } from "./project-venvs.js";

export interface VenvOwner {
  readonly root: string;
  /** Whether this project is a copy of that one. */
  readonly isOriginal: boolean;
}

/** The other project that `venv` belongs to, unless this project chose the venv too. */
export function findVenvOwner(venv: string, project: Project): VenvOwner | undefined {
  const users = [dirname(venv), ...recordedUsers(venv)];
  if (users.some((root) => isSameFile(root, project.root))) return undefined;
  const savedIn = (root: string): string | undefined =>
    readIfExists(join(root, SAVED_PYTHON_FILE), "utf8")?.trim();
  const root = users.find((each) => savedIn(each) !== undefined && savedIn(each) === savedIn(project.root));
  if (!root) return undefined;
  const hasCopyOfVenv = recordedVenvRoot(join(project.root, basename(venv))) === venv;
  return { root, isOriginal: hasCopyOfVenv || hasSameName(root, project) };
}

function hasSameName(root: string, project: Project): boolean {
  try {
    return projectName(loadProject(root)) === projectName(project);
  } catch {
    // An error in the other project's file must not stop work on this one.
    return false;
  }
}
