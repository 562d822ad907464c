/** Lets long work have optimised code. The executable starts with high thresholds for that, which suit short commands. */

declare const Bun: { readonly unsafe: { setJITPolicy(scale: number): void } };

export function optimiseForLongWork(): void {
  if (IS_EXECUTABLE) Bun.unsafe.setJITPolicy(1);
}
