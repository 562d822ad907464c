/** Deletes a file or a whole directory, on either runtime. */
import { lstatSync, readdirSync, rmdirSync, rmSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { errorCode } from "../errors.js";

export function removeTree(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  } catch (error) {
    // Bun's recursive removal fails with this code under Wine, where deleting one file at a time works.
    if (errorCode(error) !== "EFAULT") throw error;
    removeEach(path);
  }
}

function removeEach(path: string): void {
  if (lstatSync(path).isDirectory()) {
    for (const name of readdirSync(path)) removeEach(join(path, name));
    rmdirSync(path);
  } else unlinkSync(path);
}
