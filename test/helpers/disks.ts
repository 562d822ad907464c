/** Looking at what is on the disk, and disks that are small or read-only. */
import { execFileSync, spawnSync } from "node:child_process";
import { lstatSync, mkdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { listFolder } from "../../src/support/files.js";
import { sha256 } from "../../src/support/hash.js";
import { cleanUpLater } from "./cleanup.js";
import { systemPython } from "./machine.js";
import { temporaryFolder } from "./sandbox.js";

/** Of a sandbox's venv and cache, from its project. */
export const SITE: string =
  process.platform === "win32"
    ? ".venv/Lib/site-packages"
    : `.venv/lib/python${systemPython().series}/site-packages`;
export const CACHE = "../cache/tpdm-v1";

/** Every folder, link and file below `root`, with the content and the executable bit. Bytecode is left out. */
export function snapshot(root: string, prefix = ""): Record<string, string> {
  const found: Record<string, string> = {};
  for (const name of listFolder(root).filter((each) => each !== "__pycache__")) {
    const path = join(root, name);
    const stats = lstatSync(path);
    if (stats.isSymbolicLink()) found[prefix + name] = `-> ${readlinkSync(path)}`;
    else if (stats.isFile())
      found[prefix + name] = sha256(readFileSync(path)) + (stats.mode & 0o100 ? " x" : "");
    else Object.assign(found, { [prefix + name]: "folder" }, snapshot(path, `${prefix}${name}/`));
  }
  return found;
}

export const NO_MOUNTS = "this user cannot mount a tmpfs";

export function canMount(): boolean {
  const folder = temporaryFolder();
  const mounted = spawnSync("mount", ["-t", "tmpfs", "tmpfs", folder]).status === 0;
  if (mounted) execFileSync("umount", [folder]);
  return mounted;
}

/** Puts a file system of its own at `folder`, and returns a way to change its options, such as `ro`. */
export function mountDisk(folder: string, size = "16m"): (options: string) => void {
  mkdirSync(folder, { recursive: true });
  execFileSync("mount", ["-t", "tmpfs", "-o", `size=${size}`, "tmpfs", folder]);
  cleanUpLater(() => execFileSync("umount", [folder]));
  return (options) => void execFileSync("mount", ["-o", `remount,${options}`, folder]);
}
