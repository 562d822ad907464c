/** Finds out how many files this process may have open at once. */
import { readIfExists } from "./files.js";

/** The default of macOS, and the lowest limit that tpdm is built to work under. */
export const LOWEST_OPEN_FILE_LIMIT = 256;

/** Node has no call for this, so Linux is asked through `/proc`, and other Unix systems through their shell. */
export function openFileLimit(): number {
  try {
    const limit =
      /^Max open files +(\S+)/m.exec(readIfExists("/proc/self/limits", "utf8") ?? "")?.[1] ??
      process
        .getBuiltinModule("node:child_process")
        .execFileSync("/bin/sh", ["-c", "ulimit -n"], { encoding: "utf8" })
        .trim();
    return limit === "unlimited" ? Infinity : Number(limit) || LOWEST_OPEN_FILE_LIMIT;
  } catch {
    return LOWEST_OPEN_FILE_LIMIT;
  }
}
