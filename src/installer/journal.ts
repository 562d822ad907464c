/**
 * Keeps a journal of a change to an environment, so that an unfinished change can be undone.
 *
 * Before anything is touched, the journal lists what will be moved aside and what will be created. Nothing is deleted
 * until the change is complete, and deleting the journal is what completes it. After an error, this process deletes the
 * new files and restores the old ones. After a kill, the next sync does. Undoing can itself be interrupted and
 * repeated.
 */
import { cpSync, lstatSync, mkdirSync, renameSync, rmdirSync, rmSync, unlinkSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { errorCode, TpdmError } from "../support/errors.js";
import {
  isInside,
  isMissing,
  readIfExists,
  removeTree,
  renamePatiently,
  writeAtomic,
} from "../support/files.js";

export interface Journal {
  /** Keeps this change's trash apart from any that an earlier one could not delete. */
  readonly id: string;
  /** Moved to the trash, each under the id and its position in this list. */
  readonly moved: readonly string[];
  /** The files to create, each group as a directory and the paths below it. */
  readonly created: readonly (readonly [folder: string, paths: readonly string[]])[];
  /** The directories to create, parents first. */
  readonly folders: readonly string[];
}

const FORMAT = 1;
const COPY_ALL = { recursive: true, preserveTimestamps: true, verbatimSymlinks: true };

/** This directory exists in the environment while a change is in progress, or after one was interrupted. */
export const STATE_FOLDER = ".tpdm-sync";

function stateFolder(root: string): string {
  return join(root, STATE_FOLDER);
}

function trashPath(root: string, { id }: Journal, position: number): string {
  return join(stateFolder(root), `${id}.${position}`);
}

export function moveAside(root: string, journal: Journal, position: number): void {
  const [path, trash] = [journal.moved[position] as string, trashPath(root, journal, position)];
  try {
    if (tryRename(path, trash)) return;
  } catch (error) {
    // The path was already moved with its parent directory.
    if (isMissing(error)) return;
    // The message should name the file that the user knows, and not its place in the trash.
    throw Object.assign(error as Error, { dest: undefined });
  }
  // The kernel refuses a move between file systems before it looks for the file.
  if (!lstatSync(path, { throwIfNoEntry: false })) return;
  cpSync(path, `${trash}.part`, COPY_ALL);
  renameSync(`${trash}.part`, trash);
  removeTree(path);
}

function moveBack(trash: string, path: string): void {
  mkdirSync(dirname(path), { recursive: true });
  // A program that ran in between may have left bytecode in a folder that is about to be restored.
  removeTree(path);
  if (tryRename(trash, path)) return;
  cpSync(trash, path, COPY_ALL);
  renameSync(trash, `${trash}.done`);
}

/** A directory in a lower layer of a container's image cannot be renamed, and neither can a path on another mount. */
function tryRename(from: string, to: string): boolean {
  try {
    renamePatiently(from, to);
    return true;
  } catch (error) {
    if (errorCode(error) === "EXDEV") return false;
    throw error;
  }
}

export function beginChange(root: string, journal: Journal): void {
  writeAtomic(join(stateFolder(root), "journal.json"), JSON.stringify({ format: FORMAT, root, ...journal }));
}

export function completeChange(root: string): void {
  rmSync(join(stateFolder(root), "journal.json"), { force: true });
  try {
    removeTree(stateFolder(root));
  } catch {
    // Windows keeps a library that a running program has loaded. The next sync tries again.
  }
}

/** Undoes the unfinished change, if there is one, and says whether there was. The caller holds the lock. */
export function undoChange(root: string): boolean {
  const path = join(stateFolder(root), "journal.json");
  const text = readIfExists(path)?.toString();
  if (text !== undefined) {
    const journal = parseJournal(text, path);
    // The environment may have been moved since.
    const here = (old: string): string | undefined => {
      const moved = resolve(root + old.slice(journal.root.length));
      return old.startsWith(journal.root) && isInside(root, moved) ? moved : undefined;
    };
    const moved = journal.moved.map(here);
    const isAside = (position: number): boolean =>
      lstatSync(trashPath(root, journal, position), { throwIfNoEntry: false }) !== undefined;
    // A path that is not in the trash was never moved or is already restored, so it has the old content and must stay.
    const untouched = new Set(moved.filter((_, position) => !isAside(position)));
    const isOld = (file: string): boolean =>
      untouched.has(file) || (file.length > root.length && isOld(dirname(file)));
    for (const file of journal.created.flatMap(([folder, paths]) =>
      paths.map((each) => here(join(folder, each))),
    )) {
      if (file && !isOld(file)) attempt(() => unlinkSync(file));
    }
    for (const folder of journal.folders.map(here).reverse())
      if (folder && !isOld(folder)) attempt(() => rmdirSync(folder));
    for (const [position, original] of [...moved.entries()].reverse()) {
      if (original && isAside(position)) moveBack(trashPath(root, journal, position), original);
    }
  }
  completeChange(root);
  return text !== undefined;
}

function parseJournal(text: string, path: string): Journal & { readonly root: string } {
  let journal: (Journal & { root: string; format: number }) | undefined;
  attempt(() => {
    journal = JSON.parse(text);
  });
  const isWhole = [journal?.moved, journal?.created, journal?.folders].every(Array.isArray);
  if (journal?.format === FORMAT && isWhole && /^[\w-]+$/.test(journal.id)) return journal;
  throw new TpdmError("bad-journal", `${path} records an unfinished change that this tpdm cannot read`, {
    hint: "delete the environment, and run `tpdm sync` to make it again",
  });
}

/** Runs an undo step that may already be done, or may never have been needed. */
function attempt(step: () => void): void {
  try {
    step();
  } catch {
    // Nothing is there to undo.
  }
}
