/** Fails when a command declares a flag that no test uses. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { CommandSpec } from "../../src/cli/args/command.js";
import { globalFlags } from "../../src/cli/args/common-flags.js";
import type { FlagSpelling, Flags } from "../../src/cli/args/flag.js";
import { COMMANDS, loadCommand } from "../../src/cli/command-list.js";
import { REPOSITORY } from "../helpers/machine.js";

/** These name flags only to parse, complete or list them, which shows nothing of their effect. */
const NOT_EVIDENCE = /(completion|invocation|surface|flags)\.test\.ts$|\bdocs\b/;

/** The test files without their comments and their tests' titles. */
const sources = ["test", "pdm-compat"].flatMap((folder) =>
  readdirSync(join(REPOSITORY, folder), { recursive: true, encoding: "utf8" })
    .filter((path) => /\.test\.ts$|scenarios\.ts$/.test(path) && !NOT_EVIDENCE.test(path))
    .map((path) =>
      readFileSync(join(REPOSITORY, folder, path), "utf8").replace(
        /^\s*(\/\/|\/\*\*|\* ).*$|\b(test|describe)(\.\w+)?\(\s*"[^"\n]*"/gm,
        "",
      ),
    ),
);

const spellingsOf = (flags: Flags): FlagSpelling[] => Object.values(flags).flatMap((flag) => flag.spellings);
const hasWord = (text: string, word: string): boolean => new RegExp(`["'\` ]${word}(?![\\w-])`).test(text);

function withSubcommands(path: string, spec: CommandSpec): [path: string, spelling: FlagSpelling][] {
  return [
    ...spellingsOf(spec.flags).map((spelling): [string, FlagSpelling] => [path, spelling]),
    ...Object.entries(spec.subcommands ?? {}).flatMap(([key, sub]) =>
      withSubcommands(`${path} ${key.split("|")[0]}`, sub),
    ),
  ];
}

test("every flag is used in a test of a command that takes it", async () => {
  // Commands that share a declaration share the code that reads it, so a test of one of them serves all.
  const takers = new Map<FlagSpelling, string[]>(
    spellingsOf(globalFlags).map((spelling) => [spelling, [""]]),
  );
  for (const name of COMMANDS.keys()) {
    for (const [path, spelling] of withSubcommands(name, await loadCommand(name)))
      takers.set(spelling, [...(takers.get(spelling) ?? []), path]);
  }
  const untested = [...takers].filter(([{ flags }, paths]) => {
    const names = flags.match(/(?<!\S)-[\w-]+/g) ?? [];
    const runsCommand = (text: string): boolean =>
      paths.some((path) => path.split(" ").every((word) => hasWord(text, word)));
    return !sources.some((text) => runsCommand(text) && names.some((name) => hasWord(text, name)));
  });
  expect(untested.map(([{ flags }, paths]) => `${paths[0]} ${flags}`.trim())).toEqual([]);
});
