/** Says when threads and optimised code are worth their cost, which differs between the runtimes. */

declare const Bun: { readonly unsafe: { setJITPolicy(scale: number): void } };

/** For fewer files, starting a thread and compiling its code costs more than it saves. */
export const FILES_WORTH_A_THREAD: number = IS_EXECUTABLE ? 1000 : 6000;
/** A sync that creates its venv for this many packages starts a thread before it knows their files. */
export const PACKAGES_WORTH_A_THREAD: number = IS_EXECUTABLE ? 15 : 80;

/**
 * Multiples of the usual thresholds for compiling a function. Most commands end before the compiler could repay its
 * work, and the other threads do little but system calls, so each thread starts with the higher one. The build sets it
 * for the main thread.
 */
const SHORT_WORK = 48;
const LONG_WORK = 4;

export function optimiseForShortWork(): void {
  if (IS_EXECUTABLE) Bun.unsafe.setJITPolicy(SHORT_WORK);
}

export function optimiseForLongWork(): void {
  if (IS_EXECUTABLE) Bun.unsafe.setJITPolicy(LONG_WORK);
}
