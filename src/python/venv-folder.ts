/**
 * Fills and empties the directory of a venv, safely.
 *
 * Work happens in place, because the directory may be a mount point or a link. It holds a mark from before the
 * first change until after the last, so whatever a kill leaves behind is known to be tpdm's own: it is never
 * used as an environment, and may be cleared. A directory that is neither marked nor a venv is never touched.
 * Checkouts in a venv may hold the user's work, so they stay when the venv is replaced or removed.
 */
import { lstatSync, mkdirSync, readlinkSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { TpdmError } from "../support/errors.js";
import { type LockWait, withFileLock } from "../support/file-lock.js";
import { isFolder, listFolder, removeTree, statIfExists } from "../support/files.js";
import { ENVIRONMENT_LOCK, UNFINISHED_MARK } from "./environment.js";

export type FolderState = "empty" | "unfinished" | "venv" | "foreign";

const CLUTTER = [".DS_Store", ".gitignore", ".gitkeep", "lost+found"];
const VCS_DIRECTORIES = [".git", ".hg", ".svn", ".bzr"];

export function folderState(root: string): FolderState {
  if (statIfExists(root)?.isDirectory() === false) return "foreign";
  const names = listFolder(root).filter(
    (name) => !name.startsWith(ENVIRONMENT_LOCK) && !CLUTTER.includes(name),
  );
  if (names.includes(UNFINISHED_MARK)) return "unfinished";
  if (names.every((name) => holdsCheckout(join(root, name)))) return "empty";
  // `python -m venv .` makes a venv of a directory that holds someone's work. A conda installation holds other environments.
  if ([".git", "pyproject.toml", "condabin"].some((name) => names.includes(name))) return "foreign";
  return names.includes("pyvenv.cfg") || names.includes("conda-meta") ? "venv" : "foreign";
}

/** Runs `work` while no other tpdm can change the directory. */
export async function withVenvFolder<T>(
  root: string,
  wait: Omit<LockWait, "subject">,
  work: (state: FolderState) => Promise<T>,
): Promise<T> {
  ownState(root);
  const isLink = lstatSync(root, { throwIfNoEntry: false })?.isSymbolicLink();
  if (isLink) mkdirSync(resolve(dirname(root), readlinkSync(root)), { recursive: true });
  return withFileLock(join(root, ENVIRONMENT_LOCK), { ...wait, subject: root }, () => work(ownState(root)));
}

/** Clears the directory and lets `build` make a venv in it. Call it inside `withVenvFolder`. */
export async function refillVenvFolder<T>(root: string, build: () => Promise<T>): Promise<T> {
  clear(root);
  const result = await build();
  rmSync(join(root, UNFINISHED_MARK), { force: true });
  return result;
}

/** Returns the directories with checkouts that it left in place. If the venv is a link, only the link is deleted. */
export async function removeVenvFolder(root: string, wait: Omit<LockWait, "subject">): Promise<string[]> {
  const kept = lstatSync(root).isSymbolicLink()
    ? []
    : await withVenvFolder(root, wait, async () => clear(root));
  if (kept.length === 0) removeTree(root);
  else {
    writeFileSync(join(root, ".gitignore"), "*\n");
    rmSync(join(root, UNFINISHED_MARK), { force: true });
  }
  return kept;
}

/** tpdm, PDM and pip check editable repositories out below `src`. People also clone into a venv themselves. */
function holdsCheckout(path: string): boolean {
  const isCheckout = (folder: string): boolean =>
    VCS_DIRECTORIES.some((name) => statIfExists(join(folder, name)));
  if (!isFolder(path)) return false;
  return (
    isCheckout(path) ||
    (basename(path) === "src" && listFolder(path).some((name) => isCheckout(join(path, name))))
  );
}

function ownState(root: string): FolderState {
  const state = folderState(root);
  if (state !== "foreign") return state;
  throw new TpdmError(
    "not-a-venv",
    `${root} holds more than a virtual environment, so tpdm does not delete it`,
    {
      hint: "move it away or delete it yourself, then try again",
    },
  );
}

/** Returns what it kept. */
function clear(root: string): string[] {
  writeFileSync(join(root, UNFINISHED_MARK), "");
  // Without this file, other tools see no venv here either.
  rmSync(join(root, "pyvenv.cfg"), { force: true });
  const paths = listFolder(root)
    .filter((name) => name !== UNFINISHED_MARK && name !== "lost+found" && !name.startsWith(ENVIRONMENT_LOCK))
    .map((name) => join(root, name));
  const kept = paths.filter(holdsCheckout);
  for (const path of paths) if (!kept.includes(path)) removeTree(path);
  return kept;
}
