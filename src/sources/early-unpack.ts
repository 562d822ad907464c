/**
 * Begins to unpack a large wheel while it is still being downloaded, if a core is free and the download is slow.
 *
 * A zip archive's directory is at its end, so a range request fetches that first. A thread then unpacks each entry as
 * its bytes arrive, into a temporary directory. The result counts only if the finished file passes its hash check, was
 * written once, and ends with the very bytes that the range request gave. In any other case it is dropped, and the
 * wheel is unpacked as usual.
 */
import type { FileWatcher } from "../http/download.js";
import type { Archive, HeadStart } from "../store/store.js";
import { createUnpackJob, reportArrival, stopUnpacking, type UnpackJob } from "../store/unpack-job.js";
import { readPart } from "../support/files.js";
import type { DownloadTools, RemoteFile } from "./download.js";

/** A smaller wheel is unpacked in less time than the further request takes. */
const SMALLEST_BYTES = 8_000_000;
/** A download must have run this long, and at its rate so far must need this long again. */
const SLOW_MS = 200;
/** The thread is woken only for this many new bytes. */
const STEP_BYTES = 2 ** 18;

export class EarlyUnpack implements FileWatcher {
  private download: { readonly path: string; readonly size: number; readonly startedAt: number } | undefined;
  private received = 0;
  private isTried = false;
  private isDropped = false;
  private job: UnpackJob | undefined;
  private work: Promise<void> | undefined;

  constructor(
    private readonly file: RemoteFile,
    private readonly tools: DownloadTools,
  ) {}

  onStart(path: string, size = 0): void {
    if (this.isTried) this.drop();
    this.download = size >= SMALLEST_BYTES ? { path, size, startedAt: Date.now() } : undefined;
    this.received = 0;
  }

  onGrowth(received: number): void {
    const { download } = this;
    if (!download || this.isDropped || received - this.received < STEP_BYTES) return;
    this.received = received;
    if (this.job) reportArrival(this.job, received);
    const elapsed = Date.now() - download.startedAt;
    const isSlow = elapsed >= SLOW_MS && (elapsed * (download.size - received)) / received >= SLOW_MS;
    if (this.isTried || !isSlow || !this.tools.store.threads.hasRoomApart) return;
    this.isTried = true;
    // The server may not serve ranges, and any real trouble shows in the download itself.
    this.begin(download.path, download.size).catch(() => {});
  }

  /** Gives the work that was begun, if it suits the finished file. */
  finish({ path, size }: Archive): HeadStart | undefined {
    const { job, work } = this;
    if (!job?.ending || !work || this.isDropped || size !== job.size || !endsWith(path, size, job.ending))
      return void this.drop();
    reportArrival(job, Infinity);
    return { job, work };
  }

  /** Stops the thread, if it is still at work. */
  drop(): void {
    this.isDropped = true;
    if (this.job) stopUnpacking(this.job);
  }

  private async begin(path: string, size: number): Promise<void> {
    const { file } = this;
    const { http, store } = this.tools;
    const ending = await (await import("./remote-wheel.js")).readRemoteEnding(file, size, http);
    if (this.isDropped || !store.threads.hasRoomApart) return;
    const archive = { path, size, fileName: file.name, verified: file.hash !== "" };
    this.job = { ...createUnpackJob(archive, store.temporaryFolder()), ending };
    reportArrival(this.job, this.received);
    this.work = store.threads.runApart({ name: "unpack", input: this.job });
    await this.work;
  }
}

function endsWith(path: string, size: number, ending: Uint8Array): boolean {
  return readPart(path, ending.length, size - ending.length).equals(ending);
}
