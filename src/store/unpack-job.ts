/** Describes the unpacking of one wheel to the threads that do it. */
import { TpdmError } from "../support/errors.js";

export interface UnpackJob {
  readonly archive: string;
  readonly fileName: string;
  /** Of the whole archive. */
  readonly size: number;
  /** For an archive that is still being downloaded: its last bytes, which include its directory. */
  readonly ending?: Uint8Array | undefined;
  /** An empty folder, which gets `files/` and `manifest`. */
  readonly destination: string;
  /** The result is used only if the whole archive matches a hash, so the entries' checksums need no check. */
  readonly verified: boolean;
  /** The modification time that every file gets, in seconds. */
  readonly mtime: number;
  /** The most threads that will share the job. */
  readonly threads: number;
  /** The cells below, in shared memory if there are several threads. */
  readonly control: Int32Array;
}

/** The position of the next run of entries. Past the end, there is nothing more to claim. */
export const NEXT = 0;
/** How many runs are unpacked. */
export const FINISHED = 1;
/** How many KiB of the archive are on disk, or -1 once the job is stopped. */
const ARRIVED = 2;
const VERY_MANY = 2 ** 30;

/** A further thread must read the archive's directory again, which only this much of a wheel repays. */
const BYTES_PER_THREAD = 1_500_000;

export function createUnpackJob(
  { path, fileName, size, verified }: { path: string; fileName: string; size: number; verified: boolean },
  destination: string,
): UnpackJob {
  return {
    archive: path,
    fileName,
    size,
    destination,
    verified,
    // The time is in the past, so that an edit in the same second changes it. It is even, because FAT stores only
    // even seconds.
    mtime: Math.floor(Date.now() / 2000) * 2 - 2,
    threads: Math.ceil(size / BYTES_PER_THREAD),
    control: size > BYTES_PER_THREAD ? new Int32Array(new SharedArrayBuffer(12)) : new Int32Array(3),
  };
}

export function reportArrival({ control }: UnpackJob, bytes: number): void {
  const known = Atomics.load(control, ARRIVED);
  if (known >= 0)
    Atomics.compareExchange(control, ARRIVED, known, Math.min(Math.floor(bytes / 1024), VERY_MANY));
  Atomics.notify(control, ARRIVED);
}

/** Blocks the thread until the archive has at least this many bytes, and returns how many. Throws if the job is stopped. */
export function waitForArrival({ control }: UnpackJob, bytes: number): number {
  for (;;) {
    const known = Atomics.load(control, ARRIVED);
    if (known * 1024 >= bytes) return known * 1024;
    if (known < 0) throw new TpdmError("interrupted", "the work was cancelled");
    // A thread cannot always be ended in the middle of a wait.
    Atomics.wait(control, ARRIVED, known, 100);
  }
}

/** Each thread ends with its present run, or sooner if it waits for the download. */
export function stopUnpacking({ control }: UnpackJob): void {
  Atomics.store(control, NEXT, VERY_MANY);
  Atomics.store(control, ARRIVED, -1);
  Atomics.notify(control, ARRIVED);
}
