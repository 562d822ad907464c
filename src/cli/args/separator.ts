/** Drops a `--` that comes right after a task's name, as PDM does. Any later one belongs to the program. */

export function withoutSeparator(args: readonly string[]): readonly string[] {
  return args[0] === "--" ? args.slice(1) : args;
}
