/**
 * Works out what can come next on a command line, from the same definitions that parse it. The shells'
 * scripts only pass the words in, so they never go stale, and all shells behave alike.
 */
import type { CommandSpec } from "../args/command.js";
import { globalFlags, LEADING_SHORT_FLAGS } from "../args/common-flags.js";
import { type FlagSpelling, type Flags, longNames } from "../args/flag.js";
import { ALIASES, COMMANDS, loadCommand } from "../command-list.js";
import { BUILTIN_FLAG, yieldsToTask } from "../task-or-command.js";
import { argumentValues, flagValues, type Suggestion, tasks } from "./values.js";

/** The command and the flag that the words typed so far select. */
interface Position {
  /** Such as `venv remove`. */
  readonly path: string;
  readonly spec: CommandSpec;
  readonly spellings: readonly FlagSpelling[];
  readonly args: readonly string[];
  /** The flag whose value comes next. */
  readonly awaiting?: FlagSpelling | undefined;
  readonly project?: string | undefined;
}

const HELP: FlagSpelling = { flags: "-h, --help", help: "Show this help" };

/** None means that a file name is the best guess. */
export async function suggest(words: readonly string[], current: string): Promise<Suggestion[]> {
  const candidates = await candidatesAfter(words, current);
  return candidates.filter(({ value }) => value.startsWith(current) && !/\p{Cc}/u.test(value));
}

async function candidatesAfter(words: readonly string[], current: string): Promise<Suggestion[]> {
  const takesFile = (word = ""): boolean => (LEADING_SHORT_FLAGS[word] ?? word) === "--config";
  const start = words.findIndex((word, at) => !word.startsWith("-") && !takesFile(words[at - 1]));
  const commands = [...COMMANDS].map(([value, description]) => ({ value, description }));
  const word = words[start];
  if (word === undefined) {
    if (takesFile(words.at(-1))) return [];
    const version = { flags: "--version", help: "Show the version" };
    if (current.startsWith("-")) return flagNames([...spellingsOf(globalFlags), BUILTIN_FLAG, version, HELP]);
    return [...commands, ...(await tasks()).filter(({ value }) => !COMMANDS.has(value))];
  }
  if (word === "help") return commands;
  const name = ALIASES.get(word) ?? word;
  const builtin = words.slice(0, start).includes(BUILTIN_FLAG.flags);
  if (!COMMANDS.has(name) || (!builtin && (await yieldsToTask(word)))) return [];

  const spec = await loadCommand(name);
  const spellings = [...spellingsOf({ ...globalFlags, ...spec.flags }), HELP];
  const position = words.slice(start + 1).reduce(advance, { path: name, spec, spellings, args: [] });
  return candidatesAt(position, current);
}

function advance(position: Position, word: string): Position {
  const { awaiting, spec, args } = position;
  if (awaiting && !(word.startsWith("-") && awaiting.flags.endsWith("]"))) {
    const project = longNames(awaiting)[0] === "--project" ? word : position.project;
    return { ...position, awaiting: undefined, project };
  }
  if (word.startsWith("-") && takesFlags(position)) {
    const spelling = spellingOf(position, word);
    return { ...position, awaiting: spelling && /[>\]]$/.test(spelling.flags) ? spelling : undefined };
  }
  const [key, sub] =
    Object.entries(spec.subcommands ?? {}).find(([names]) => names.split("|").includes(word)) ?? [];
  if (!key || !sub || args.length > 0) return { ...position, args: [...args, word] };
  const refused = spec.alone?.fields.flatMap((field) => spec.flags[field]?.spellings ?? []) ?? [];
  const inherited = position.spellings.filter((spelling) => !refused.includes(spelling));
  const spellings = [...spellingsOf(sub.flags), ...inherited];
  return { ...position, path: `${position.path} ${key.split("|")[0]}`, spec: sub, spellings };
}

async function candidatesAt(position: Position, current: string): Promise<Suggestion[]> {
  const { path, spec, args, project } = position;
  const attached = /^--[\w-]+(?==)/.exec(current)?.[0];
  const flag = attached ? spellingOf(position, attached) : position.awaiting;
  if (flag && (attached || !current.startsWith("-"))) {
    // What is typed up to a comma stays, so that each item of a list can be completed.
    const kept = /^(--[\w-]+=)?(.*,)?/.exec(current)?.[0] ?? "";
    return (await flagValues(path, flag, project)).map((item) => ({ ...item, value: kept + item.value }));
  }
  if (current.startsWith("-")) return takesFlags(position) ? flagNames(position.spellings) : [];
  const subcommands = Object.entries(args.length === 0 ? (spec.subcommands ?? {}) : {});
  return [
    ...subcommands.map(([names, { summary }]) => ({
      value: names.split("|")[0] ?? names,
      description: summary,
    })),
    ...(await argumentValues(path, args, project)),
  ];
}

function takesFlags({ spec, args }: Position): boolean {
  return !spec.passThrough || args.length === 0;
}

function spellingsOf(flags: Flags): FlagSpelling[] {
  return Object.values(flags).flatMap((flag) => flag.spellings);
}

function spellingOf({ spellings }: Position, word: string): FlagSpelling | undefined {
  // In a cluster such as `-dG`, the last letter is the one that may take a value.
  const name = /^-[a-zA-Z]{2}$/.test(word) ? `-${word.at(-1)}` : word;
  return spellings.find(({ flags }) => flags.split(/,? /).includes(name));
}

function flagNames(spellings: readonly FlagSpelling[]): Suggestion[] {
  return spellings.flatMap((spelling) =>
    longNames(spelling).map((value) => ({ value, description: spelling.help })),
  );
}
