/** Checks the tpdm commands that the README and the guides mention but do not run. */
import { expect, test } from "vitest";
import { parseCommandLine } from "../../src/cli/args/parse.js";
import { COMMANDS, loadCommand } from "../../src/cli/command-list.js";
import { splitWords } from "../../src/scripts/shell-words.js";
import { codeBlocks, inlineCode, readPage, WALKTHROUGHS } from "./markdown.js";

async function invalidCommands(page: string): Promise<string[]> {
  const blocks = codeBlocks(page).filter(({ lang = "" }) => /^(sh|yaml|dockerfile)\b/.test(lang));
  const lines = [...inlineCode(page), ...blocks.flatMap(({ text }) => text.split("\n"))];
  const invalid: string[] = [];
  for (const line of lines) {
    const [name, ...words] = splitWords(/(?:^|run: |^RUN \S* ?)tpdm ([^#>|&]*)/.exec(line)?.[1] ?? "") ?? [];
    if (name === undefined) continue;
    try {
      if (!COMMANDS.has(name)) throw new Error("no such command");
      // A sentence may name a command without its arguments.
      if (words.length > 0) parseCommandLine(name, await loadCommand(name), words, {});
    } catch {
      invalid.push(line);
    }
  }
  return invalid;
}

test("an unknown command or flag is found", async () => {
  const page = "`tpdm add`, `tpdm ad`\n\n```sh\ntpdm sync --prod  # --no\ntpdm sync --no\n```\n";
  expect(await invalidCommands(page)).toEqual(["tpdm ad", "tpdm sync --no"]);
});

test.each(WALKTHROUGHS)("every command that %s mentions is valid", async (page) => {
  expect(await invalidCommands(readPage(page))).toEqual([]);
});
