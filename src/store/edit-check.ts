/** Notices a file of the store that was changed through a hard link, by its size and time. */
import { checkpoint } from "../support/async.js";
import { type FileOperation, runInParallel } from "../support/parallel-files.js";
import { FILES_WORTH_A_THREAD } from "../support/runtime/tuning.js";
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

/** Wheels that are asked about together are checked together, so that threads can share the work. */
export class EditCheck {
  private readonly waiting: Expected[] = [];
  private outcome: Promise<string[][]> | undefined;
  private fileCount = 0;

  constructor(private readonly threads: ThreadPool) {}

  async isIntact({ folder, manifest: { paths, sizes, data, mtime } }: StoredWheel): Promise<boolean> {
    const count = this.waiting.push({
      folder,
      paths: paths.concat(data.map(({ path }) => path)),
      sizes: sizes.concat(data.map(({ size }) => size)),
      mtime,
    });
    this.fileCount += paths.length + data.length;
    if (this.fileCount >= FILES_WORTH_A_THREAD) this.threads.warmUp();
    this.outcome ??= checkpoint(undefined).then(() => {
      this.outcome = undefined;
      return runInParallel(checking, this.waiting.splice(0), this.threads);
    });
    return (await this.outcome)[count - 1]?.length === 0;
  }
}
