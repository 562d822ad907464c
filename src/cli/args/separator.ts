/** A `--` right after a task's name is npm's habit, and PDM drops it. Any later one is the program's. */
export function withoutSeparator(args: readonly string[]): readonly string[] {
  return args[0] === "--" ? args.slice(1) : args;
}
