import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { errorCode } from "./errors.js";
import { isFolder } from "./files.js";

/** Makes a folder and those above it. Node's own way reports a read-only or full disk as a missing folder. */
export function makeFolders(path: string): void {
  try {
    mkdirSync(path);
  } catch (error) {
    if (isFolder(path)) return;
    if (errorCode(error) !== "ENOENT" || dirname(path) === path) throw error;
    makeFolders(dirname(path));
    try {
      mkdirSync(path);
    } catch (again) {
      if (!isFolder(path)) throw again;
    }
  }
}
