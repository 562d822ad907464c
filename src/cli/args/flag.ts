/** Declares flags with their types. The parser, the help, completion and the docs are all made from these declarations. */
import { isEnabled, type Variables } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { listOf } from "../../support/words.js";

/** One line of help: `-G, --group, --with <group>`. A value in square brackets is optional. */
export interface FlagSpelling {
  readonly flags: string;
  readonly help: string;
  readonly choices?: readonly string[] | undefined;
  readonly variable?: string | undefined;
}

/** A flag as it was given: the first long name of its spelling, and its value if it takes one. */
export interface Given {
  readonly name: string;
  readonly value: string | undefined;
}

export interface Flag<T> {
  readonly spellings: readonly FlagSpelling[];
  read(given: readonly Given[], env: Variables): T;
}

export type Flags = Readonly<Record<string, Flag<unknown>>>;
export type ValuesOf<F extends Flags> = { readonly [K in keyof F]: ReturnType<F[K]["read"]> };

export function longNames({ flags }: FlagSpelling): string[] {
  return flags.match(/--[\w-]+/g) ?? [];
}

export function usageError(message: string, hint?: string): TpdmError {
  return new TpdmError("usage", message, { hint, exitCode: 2 });
}

/** True if given, or if `variable` is set. */
export function toggle(flags: string, help: string, variable?: string): Flag<boolean> {
  return {
    spellings: [{ flags, help, variable }],
    read: (given, env) => given.length > 0 || isEnabled(variable && env[variable]),
  };
}

/** The last value given. An optional value that was left out is the empty string. */
export function text(flags: string, help: string, variable?: string): Flag<string | undefined> {
  return {
    spellings: [{ flags, help, variable }],
    read: (given, env) =>
      given.length > 0 ? (given.at(-1)?.value ?? "") : (variable && env[variable]) || undefined,
  };
}

/** Every value given, in order. */
export function repeated(flags: string, help: string, variable?: string): Flag<string[]> {
  return {
    spellings: [{ flags, help, variable }],
    read: (given, env) =>
      given.length > 0 ? given.map(({ value }) => value ?? "") : [(variable && env[variable]) || []].flat(),
  };
}

/** Like `repeated`, with each value split at its commas. */
export function commaList(flags: string, help: string, variable?: string): Flag<string[]> {
  return mapFlag(repeated(flags, help, variable), (values) =>
    values.flatMap((value) => value.split(",").map((item) => item.trim())).filter(Boolean),
  );
}

/** A value from a fixed list. */
export function choice<const T extends string>(
  flags: string,
  help: string,
  choices: readonly T[],
): Flag<T | undefined> {
  return {
    spellings: [{ flags, help, choices }],
    read(given) {
      const last = given.at(-1);
      if (!last) return undefined;
      const value = choices.find((known) => known === last.value);
      if (value === undefined)
        throw usageError(`${last.name} takes ${listOf(choices, "or")}, not "${last.value}"`);
      return value;
    },
  };
}

/** Flags that exclude each other, each standing for a value. */
export function either<const T>(
  ...cases: readonly (readonly [flags: string, value: T, help: string])[]
): Flag<T | undefined> {
  const spellings = cases.map(([flags, , help]) => ({ flags, help }));
  return {
    spellings,
    read(given) {
      if (given.length === 0) return undefined;
      const names = [...new Set(given.map(({ name }) => name))];
      if (names.length > 1) throw usageError(`${listOf(names)} cannot be used together`);
      return cases[spellings.findIndex((spelling) => longNames(spelling)[0] === names[0])]?.[1];
    },
  };
}

export function mapFlag<A, B>(flag: Flag<A>, convert: (value: A) => B): Flag<B> {
  return { spellings: flag.spellings, read: (given, env) => convert(flag.read(given, env)) };
}
