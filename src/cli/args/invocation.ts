/** Reads a command's flag values, and reads the simplest command lines without loading the parser. */
import type { Variables } from "../../support/environment.js";
import type { CommandSpec } from "./command.js";
import { globalFlags } from "./common-flags.js";
import { type Flags, type Given, longNames } from "./flag.js";

export interface Invocation {
  readonly spec: CommandSpec;
  readonly values: Readonly<Record<string, unknown>>;
  readonly args: readonly string[];
}

export function readFlags(flags: Flags, given: readonly Given[], env: Variables): Invocation["values"] {
  const values: Record<string, unknown> = {};
  for (const field in flags) {
    const flag = flags[field] as Flags[string];
    const own = given.filter(({ name }) =>
      flag.spellings.some((spelling) => spelling.flags.includes(name) && longNames(spelling)[0] === name),
    );
    values[field] = flag.read(own, env);
  }
  return values;
}

/**
 * Reads lines such as `sync`, `lock --check` and `run test -x`: flags that are long and take no value, and then
 * whatever the command passes on. Loading the parser would slow these short commands.
 */
export function readPlainLine(
  spec: CommandSpec,
  argv: readonly string[],
  env: Variables,
): Invocation | undefined {
  const names = Object.keys(spec.arguments ?? {});
  if (spec.subcommands || names.some((name) => name.startsWith("<"))) return undefined;
  const flags: Flags = { ...globalFlags, ...spec.flags };
  const given: Given[] = [];
  for (const word of argv) {
    if (spec.passThrough && !word.startsWith("-") && names.at(-1)?.endsWith("...]")) break;
    const isSwitch = Object.values(flags).some(({ spellings }) =>
      spellings.some((spelling) => spelling.flags.endsWith(word) && longNames(spelling)[0] === word),
    );
    if (!isSwitch) return undefined;
    given.push({ name: word, value: undefined });
  }
  return { spec, values: readFlags(flags, given, env), args: argv.slice(given.length) };
}
