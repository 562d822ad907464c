/** Declares `tpdm fix`. */
import { FIXERS } from "../../operations/setup/fix.js";
import { didYouMean, listOf } from "../../support/words.js";
import { defineCommand } from "../args/command.js";
import { dryRunFlag, projectFlags } from "../args/common-flags.js";
import { usageError } from "../args/flag.js";

const NAMES = Object.keys(FIXERS);

export const command = defineCommand({
  arguments: { "[problem]": `Fix only this problem: ${listOf(NAMES, "or")}` },
  flags: { ...dryRunFlag, ...projectFlags },
  examples: ["fix --dry-run", "fix package-type"],
  async run({ dryRun }, [only], cli) {
    if (only !== undefined && !NAMES.includes(only)) {
      throw usageError(
        `"${only}" is not a problem that tpdm knows`,
        didYouMean(only, NAMES) ?? `tpdm can fix ${listOf(NAMES)}`,
      );
    }
    const context = await cli.open();
    const problems = (only ? [only] : NAMES).flatMap((name) => {
      const problem = FIXERS[name]?.(context);
      return problem ? { name, ...problem } : [];
    });
    if (problems.length === 0) cli.terminal.status("There is nothing to fix");
    for (const { name, description, fix } of problems) {
      if (!dryRun) fix();
      cli.terminal.print(
        `${dryRun ? "Would fix" : "Fixed"} ${cli.terminal.style.bold(name)}: ${description}`,
      );
    }
  },
});
