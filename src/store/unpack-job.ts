/** Describes the unpacking of one wheel to the threads that do it. */

export interface UnpackJob {
  readonly archive: string;
  readonly fileName: string;
  /** An empty folder, which gets `files/` and `manifest`. */
  readonly destination: string;
  /** The whole archive matched a hash, so the checksums of its entries need no check. */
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

/** A further thread must read the archive's directory again, which only this much of a wheel repays. */
const BYTES_PER_THREAD = 1_500_000;

export function createUnpackJob(
  { path, fileName, size, verified }: { path: string; fileName: string; size: number; verified: boolean },
  destination: string,
): UnpackJob {
  return {
    archive: path,
    fileName,
    destination,
    verified,
    // The time is in the past, so that an edit in the same second changes it. It is even, because FAT stores only
    // even seconds.
    mtime: Math.floor(Date.now() / 2000) * 2 - 2,
    threads: Math.ceil(size / BYTES_PER_THREAD),
    control: size > BYTES_PER_THREAD ? new Int32Array(new SharedArrayBuffer(8)) : new Int32Array(2),
  };
}
