/**
 * Links and examines files by their paths below a directory that is held open.
 *
 * The kernel then walks only the end of each path, which saves a third of a warm sync's work. Only the executable on
 * Linux can do so. Whenever such a call does not succeed, the ordinary one decides, and so also gives the error.
 */
import { closeSync, constants, linkSync, openSync, statSync } from "node:fs";
import { lazy } from "../async.js";
import { loadCFunctions } from "./c-library.js";

interface RelativeCalls {
  linkat(fromFolder: number, from: Buffer, toFolder: number, to: Buffer, flags: number): number;
  statx(folder: number, path: Buffer, flags: number, mask: number, result: Uint32Array): number;
}

const relativeCalls = lazy(() =>
  process.platform === "linux"
    ? loadCFunctions<RelativeCalls>({
        linkat: { args: ["i32", "ptr", "i32", "ptr", "i32"], returns: "i32" },
        statx: { args: ["i32", "ptr", "i32", "u32", "ptr"], returns: "i32" },
      })
    : undefined,
);

/** `STATX_MTIME | STATX_SIZE` */
const WANTED = 0x240;
/** Positions in `struct statx`, in 32-bit words. It is the same on every processor, and all builds are little-endian. */
const [MASK, SIZE, MTIME, MTIME_NANOSECONDS] = [0, 10, 28, 30];
/** Twice the kernel's limit, so that it refuses a path that had to be cut short. */
const PATH_BYTES = 8192;

/** It serves one pass over some files, because a directory may be replaced between passes. */
export class OpenFolders {
  private readonly calls = relativeCalls();
  private readonly descriptors = new Map<string, number>();
  private readonly path = Buffer.alloc(PATH_BYTES + 1);
  private readonly stats = new Uint32Array(64);

  /** Makes a hard link at `path` below `target`, to the file at `path` below `source`. */
  link(source: string, target: string, path: string): void {
    const { calls, descriptors } = this;
    if (calls) {
      if (!descriptors.has(source) || !descriptors.has(target)) this.open(source, target);
      const [from = -1, to = -1] = [descriptors.get(source), descriptors.get(target)];
      if (calls.linkat(from, this.encode(path), to, this.path, 0) === 0) return;
    }
    linkSync(`${source}/${path}`, `${target}/${path}`);
  }

  /** Whether the file has this size, and this modification time in whole seconds. Throws if it is absent. */
  matches(folder: string, path: string, size: number | undefined, mtime: number): boolean {
    const { calls, descriptors, stats } = this;
    if (calls) {
      if (!descriptors.has(folder)) this.open(folder);
      const isSame =
        calls.statx(descriptors.get(folder) ?? -1, this.encode(path), 0, WANTED, stats) === 0 &&
        ((stats[MASK] as number) & WANTED) === WANTED &&
        this.wide(SIZE) === size &&
        this.wide(MTIME) === mtime &&
        stats[MTIME_NANOSECONDS] === 0;
      if (isSame) return true;
    }
    const found = statSync(`${folder}/${path}`);
    return found.size === size && found.mtimeMs === mtime * 1000;
  }

  close(): void {
    for (const descriptor of this.descriptors.values()) if (descriptor >= 0) closeSync(descriptor);
    this.descriptors.clear();
  }

  private open(...folders: string[]): void {
    this.close();
    for (const folder of new Set(folders)) {
      try {
        this.descriptors.set(folder, openSync(folder, constants.O_RDONLY | constants.O_DIRECTORY));
      } catch {
        this.descriptors.set(folder, -1);
      }
    }
  }

  private encode(path: string): Buffer {
    this.path[this.path.write(path, 0, PATH_BYTES)] = 0;
    return this.path;
  }

  private wide(position: number): number {
    return (this.stats[position] as number) + (this.stats[position + 1] as number) * 2 ** 32;
  }
}
