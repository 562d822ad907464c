/**
 * Holds back writes to the cache until the process has nothing else to do, as while it waits for a server.
 * The failure of such a write only costs time later, so it is not reported.
 */

/** What waits to be written stays in memory, so only this much is held back in all. */
const MAX_BYTES = 24 * 2 ** 20;
/** A timer that fires within twice this time shows that the process was idle. */
const TICK_MS = 2;

export class IdleWrites {
  private readonly waiting = new Map<string, () => unknown>();
  private bytes = 0;
  private timer: NodeJS.Timeout | undefined;

  /** Returns false if the caller must write the file itself. */
  add(path: string, bytes: number, write: () => unknown): boolean {
    if (this.bytes + bytes > MAX_BYTES) return false;
    this.bytes += bytes;
    this.waiting.set(path, write);
    if (!this.timer) this.wait();
    return true;
  }

  cancel(path: string): void {
    this.waiting.delete(path);
  }

  /** Writes all that is left, and takes no more. */
  close(): void {
    this.bytes = Infinity;
    clearTimeout(this.timer);
    while (this.waiting.size > 0) this.writeOne();
  }

  private wait(): void {
    const start = performance.now();
    this.timer = setTimeout(() => {
      this.timer = undefined;
      const now = performance.now();
      if (now - start < 2 * TICK_MS)
        while (this.waiting.size > 0 && performance.now() - now < TICK_MS) this.writeOne();
      if (this.waiting.size > 0) this.wait();
    }, TICK_MS).unref();
  }

  private writeOne(): void {
    const [path, write] = this.waiting.entries().next().value as [string, () => unknown];
    this.waiting.delete(path);
    try {
      write();
    } catch {
      // The cache has filled up, or was cleared meanwhile.
    }
  }
}
