/** Notices a file of the store that was changed through a hard link, by its size and time. */
import { lazy } from "../support/async.js";
import { type FileOperation, startInParallel } from "../support/parallel-files.js";
import type { ThreadPool } from "../support/thread-pool.js";
import type { StoredWheel } from "./manifest.js";

interface Expected {
  readonly folder: string;
  readonly paths: readonly string[];
  readonly sizes: readonly number[];
  readonly mtime: number;
}

export const checking: FileOperation<Expected> = {
  name: "check",
  begin:
    (_, folders) =>
    ({ folder, paths, sizes, mtime }, index) =>
      folders.matches(folder, paths[index] as string, sizes[index], mtime),
};

/** Starts the check on the other threads. The function that it returns finishes it, and gives the edited wheels. */
export function startEditCheck(
  wheels: readonly StoredWheel[],
  threads: ThreadPool | undefined,
): () => Promise<StoredWheel[]> {
  const groups = wheels.map(({ folder, manifest: { paths, sizes, data, mtime } }) => ({
    folder,
    paths: paths.concat(data.map(({ path }) => path)),
    sizes: sizes.concat(data.map(({ size }) => size)),
    mtime,
  }));
  const finish = startInParallel(checking, groups, threads);
  return lazy(async () => {
    const marked = await finish();
    return wheels.filter((_, i) => marked[i]?.length !== 0);
  });
}
