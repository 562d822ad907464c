/** Declares `tpdm sync`. */
import { syncProject } from "../../operations/dependencies/sync.js";
import { defineCommand } from "../args/command.js";
import { groupFlags } from "../args/common-flags.js";
import { installFlags } from "../args/dependency-flags.js";
import { either, repeated, toggle } from "../args/flag.js";
import { printChangesAsJson } from "../output/outcome.js";
import { showChanges } from "../output/summary.js";

export const command = defineCommand({
  details: "It never resolves or writes the lock. Without a selection it installs every group in the lock.",
  flags: {
    ...groupFlags,
    clean: either(
      ["--clean", "unlocked", "Remove packages that are not in the lock"],
      ["--clean-unselected, --only-keep", "unselected", "Remove all that the selected groups do not need"],
    ),
    check: toggle("--check", "Change nothing, and exit with 1 if a sync would"),
    reinstall: toggle("-r, --reinstall", "Install every package again"),
    findLinks: repeated("-f, --find-links <folder>", "Also look for files in this folder or page"),
    noIndex: toggle("--no-index", "Do not use the project's sources"),
    ...installFlags,
  },
  examples: [
    "sync",
    "sync --check",
    "sync --prod --clean-unselected --no-editable",
    "sync --no-index --find-links wheels",
  ],
  reportsInJson: true,
  async run(values, _args, cli) {
    const options = { ...values, dryRun: values.dryRun || values.check };
    const installed = await syncProject(await cli.open(), options);
    if (values.json) printChangesAsJson(cli.terminal, { installed }, options);
    else showChanges(cli.terminal, installed, "environment", options.dryRun);
    return values.check && installed.length > 0 ? 1 : 0;
  },
});
