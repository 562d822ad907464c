/** Makes a copy-on-write clone of a file. On macOS only Bun can, with `clonefile`; on Windows neither runtime can. */
import { constants, copyFileSync } from "node:fs";
import { IS_WINDOWS } from "../environment.js";

/** Throws if the target exists, or if no clone can be made. */
export function cloneFile(source: string, target: string): void {
  // Bun would make a full copy here, and report success.
  if (IS_WINDOWS) throw Object.assign(new Error("files cannot be cloned on Windows"), { code: "ENOSYS" });
  copyFileSync(source, target, constants.COPYFILE_FICLONE_FORCE | constants.COPYFILE_EXCL);
}
