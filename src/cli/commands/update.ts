/** Declares `tpdm update`. */
import { updatePackages } from "../../operations/dependencies/update.js";
import { defineCommand } from "../args/command.js";
import { groupFlags } from "../args/common-flags.js";
import { editFlags, versionFlags } from "../args/dependency-flags.js";
import { toggle } from "../args/flag.js";
import { showEdit } from "../output/outcome.js";

export const command = defineCommand({
  details:
    "Without names it updates what the selected groups list. What those require moves only if it must, or with --update-eager or --update-all.",
  arguments: { "[packages...]": "The packages to update" },
  flags: {
    ...groupFlags,
    top: toggle("-t, --top", "Move only what the project lists"),
    ...versionFlags,
    ...editFlags,
    dryRun: toggle("--dry-run, --outdated", "Show what would change, and change nothing"),
  },
  examples: ["update", "update requests --update-eager", "update --update-all --dry-run", "update -u django"],
  reportsInJson: true,
  async run(values, args, cli) {
    showEdit(cli.terminal, await updatePackages(await cli.open(), args, values), values);
  },
});
