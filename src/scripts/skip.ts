/**
 * Decides whether `--skip` lets a hook run. `:all`, `:pre` and `:post` never stop a task that was asked for by name.
 */

export function allowsHook(skip: readonly string[], name: string): boolean {
  const phase = name.startsWith("pre_") ? ":pre" : ":post";
  return !skip.some((entry) => entry === name || entry === phase || entry === ":all");
}
