import { expect, test } from "vitest";
import { globalFlags } from "../../../src/cli/args/common-flags.js";
import { longNames } from "../../../src/cli/args/flag.js";
import { readPlainLine } from "../../../src/cli/args/invocation.js";
import { parseCommandLine } from "../../../src/cli/args/parse.js";
import { COMMANDS, loadCommand } from "../../../src/cli/command-list.js";

function outcome(read) {
  try {
    return read();
  } catch (error) {
    return error.message;
  }
}

test.each([...COMMANDS.keys()])("a plain line of %s reads as the parser reads it", async (name) => {
  const spec = await loadCommand(name);
  const words = Object.values({ ...globalFlags, ...spec.flags }).flatMap(({ spellings }) =>
    spellings.flatMap(longNames),
  );
  const tails = [[], ["task"], ["task", "-x", "--", "--help"], ["--", "task"], ["--help"], [""]];
  const heads = [[], ...words.flatMap((word) => [[word], [word, words[0], word]])];
  for (const argv of heads.flatMap((head) => tails.map((tail) => [...head, ...tail]))) {
    const plain = outcome(() => readPlainLine(spec, argv, {}));
    if (plain !== undefined)
      expect(plain, argv.join(" ")).toEqual(outcome(() => parseCommandLine(name, spec, argv, {})));
  }
});

test.each([["sync"], ["lock", "--check"], ["run", "test", "-x"]])(
  "%s needs no parser",
  async (name, ...argv) => {
    expect(readPlainLine(await loadCommand(name), argv, {})?.args).toEqual(name === "run" ? argv : []);
  },
);
