import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { CommandSpec } from "../../src/cli/args/command.js";
import { parseCommandLine } from "../../src/cli/args/parse.js";
import { COMMANDS, loadCommand } from "../../src/cli/command-list.js";
import { splitWords } from "../../src/scripts/shell-words.js";
import { IS_WINDOWS } from "../../src/support/environment.js";
import { REPOSITORY } from "../helpers/machine.js";
import { commandReference, configReference, errorReference } from "./reference.js";

const MARK = "<!-- The rest is generated: run the tests with UPDATE_DOCS=1. -->";

const commands = new Map<string, CommandSpec>();
for (const name of COMMANDS.keys()) commands.set(name, await loadCommand(name));

function expectCurrent(page: string, generated: string): void {
  const path = join(REPOSITORY, "docs", "reference", page);
  const current = `${readFileSync(path, "utf8").split(MARK)[0]}${MARK}\n\n${generated}\n`;
  if (process.env.UPDATE_DOCS) writeFileSync(path, current);
  expect(readFileSync(path, "utf8"), "rewrite it with UPDATE_DOCS=1").toBe(current);
}

test("docs/reference/commands.md is up to date", () =>
  expectCurrent("commands.md", commandReference(commands)));

test.skipIf(IS_WINDOWS)("docs/reference/config.md, whose folders are not Windows's, is up to date", () =>
  expectCurrent("config.md", configReference()),
);

test("docs/reference/errors.md is up to date", () => expectCurrent("errors.md", errorReference()));

const examplesOf = (spec: CommandSpec): string[] => [
  ...spec.examples,
  ...Object.values(spec.subcommands ?? {}).flatMap(examplesOf),
];

test.each([...commands])("every example of %s is a valid command line", (name, spec) => {
  expect(spec.examples).not.toEqual([]);
  for (const example of examplesOf(spec)) {
    const words = splitWords(example.replace(/ (>|\|).*/, "")) ?? [];
    expect(parseCommandLine(name, spec, words.toSpliced(words.indexOf(name), 1), {}), example).toHaveProperty(
      "spec",
    );
  }
});
