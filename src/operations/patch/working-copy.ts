/**
 * Manages the directories in which a user edits a package. They hold the user's work, so they are in the project
 * and not in the cache, and one that has uncommitted edits is never replaced or deleted.
 */
import { readdirSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { readFileState, writeFileState } from "../../installer/patch-wheel.js";
import type { FileState, FileTree } from "../../installer/unified-diff.js";
import { TpdmError } from "../../support/errors.js";
import {
  isFolder,
  listFolder,
  makeFolders,
  readIfExists,
  removeTree,
  uniqueName,
  writeAtomic,
} from "../../support/files.js";
import { sha256 } from "../../support/hash.js";

const COPIES = ".tpdm-patches";

/** What editors, Python and its tools leave behind. */
const CLUTTER =
  /(^|\/)(__pycache__|\.(git|idea|vscode|DS_Store|\w+_cache))(\/|$)|(\.(pyc|orig|rej|sw[op])|~)$/;

export function copyFolder(root: string, stem: string): string {
  return join(root, COPIES, stem);
}

/** The copies of every version of a package. */
export function copiesOf(root: string, name: string): string[] {
  return listFolder(join(root, COPIES))
    .filter((stem) => stem.startsWith(`${name}-`) && /^(\d[^-]*)?$/.test(stem.slice(name.length + 1)))
    .map((stem) => copyFolder(root, stem))
    .filter(isFolder);
}

/** Clutter is left out, unless the package itself has such a file. */
export function readCopy(folder: string, original: FileTree = new Map()): FileTree {
  const files = new Map<string, () => FileState>();
  const walk = (below: string): void => {
    for (const entry of readdirSync(join(folder, below), { withFileTypes: true })) {
      const path = below + entry.name;
      if (entry.isDirectory()) walk(`${path}/`);
      else if (CLUTTER.test(path) && !original.has(path)) continue;
      else if (entry.isFile()) files.set(path, () => readFileState(join(folder, path)));
      else
        throw new TpdmError("invalid-patch", `${join(folder, path)} is a link, which a patch cannot hold`, {
          hint: "replace it with a file",
        });
    }
  };
  walk("");
  return files;
}

export function writeCopy(folder: string, files: FileTree): void {
  writeAtomic(join(dirname(folder), ".gitignore"), "*\n");
  // A copy that was cut short would look as if the user had deleted files.
  const staged = join(dirname(folder), `.${uniqueName()}`);
  try {
    makeFolders(staged);
    for (const [path, read] of files) {
      makeFolders(dirname(join(staged, path)));
      writeFileState(join(staged, path), read());
    }
    removeTree(folder);
    renameSync(staged, folder);
  } finally {
    removeTree(staged);
  }
}

export function removeCopy(folder: string): void {
  removeTree(folder);
  rmSync(`${folder}.state`, { force: true });
  if (listFolder(dirname(folder)).every((name) => name === ".gitignore")) removeTree(dirname(folder));
}

/** Notes that the copy, as it is now, is the package with this patch. The empty string stands for no patch. */
export function markCopy(folder: string, patchHash: string): void {
  writeAtomic(`${folder}.state`, `${patchHash}\n${digestOf(folder)}\n`);
}

/** The hash of the patch that the copy started from. */
export function basePatchOf(folder: string): string | undefined {
  return readIfExists(`${folder}.state`, "utf8")?.split("\n")[0];
}

export function hasEdits(folder: string): boolean {
  return isFolder(folder) && readIfExists(`${folder}.state`, "utf8")?.split("\n")[1] !== digestOf(folder);
}

function digestOf(folder: string): string {
  const lines = [...readCopy(folder)].map(([path, read]) => {
    const { content, executable } = read();
    return `${path} ${executable} ${sha256(content)}`;
  });
  return sha256(lines.sort().join("\n"));
}
