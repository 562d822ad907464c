/** Says when threads and optimised code are worth their cost, which differs between the runtimes. */

declare const Bun: { readonly unsafe: { setJITPolicy(scale: number): void } };

/** For fewer files, starting a thread and compiling its code costs more than it saves. */
export const FILES_WORTH_A_THREAD: number = IS_EXECUTABLE ? 1000 : 6000;

/** The executable starts with high thresholds for compiling, which suit most commands. This lowers them. */
export function optimiseForLongWork(): void {
  if (IS_EXECUTABLE) Bun.unsafe.setJITPolicy(2);
}
