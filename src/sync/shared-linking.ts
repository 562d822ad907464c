/**
 * Lets two threads link one list of files. Linking is nearly all system calls, so a second core halves it.
 *
 * Each thread claims the next run of files from a counter in shared memory. Neither replaces a file or
 * reports an error: it marks the file, and the main thread then goes over the marked ones alone and in
 * order. So the outcome is the same as with one thread.
 */
import type { LinkedTree } from "./layout.js";
import { createLinker, type LinkMode } from "./linker.js";

export interface LinkJob {
  readonly trees: readonly Pick<LinkedTree, "source" | "target" | "paths">[];
  readonly linkMode: LinkMode;
  /** The three cells below. */
  readonly control: Int32Array;
  /** A 1 for each file that could not be placed, counting through all trees. */
  readonly marks: Uint8Array;
}

/** 0 until the folders exist. */
export const STARTED = 0;
/** The position of the next run. Past the end, there is nothing more to claim. */
export const NEXT = 1;
/** 1 while the second thread may be writing. */
export const HELPER_BUSY = 2;

const RUN_LENGTH = 128;

/** Returns a function that links one run, and says whether there was one left. */
export function createRunner({ trees, linkMode, control, marks }: LinkJob): () => boolean {
  const place = createLinker(linkMode, false);
  let tree = 0;
  let first = 0;
  return () => {
    const start = Atomics.add(control, NEXT, RUN_LENGTH);
    for (let position = start; position < Math.min(start + RUN_LENGTH, marks.length); position++) {
      while (position - first >= (trees[tree]?.paths.length ?? Infinity))
        first += trees[tree++]?.paths.length ?? 0;
      const { source, target, paths } = trees[tree] as LinkedTree;
      const path = paths[position - first];
      try {
        place(`${source}/${path}`, `${target}/${path}`);
      } catch {
        marks[position] = 1;
      }
    }
    return start < marks.length;
  };
}
