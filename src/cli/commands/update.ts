import { updatePackages } from "../../operations/update.js";
import { defineCommand } from "../command.js";
import { groupFlags } from "../common-flags.js";
import { reviseFlags, versionFlags } from "../dependency-flags.js";
import { toggle } from "../flag.js";
import { showRevision } from "../summary.js";

export const command = defineCommand({
  details:
    "Without names it updates what the selected groups list. What those require moves only if it must, or with --update-eager or --update-all.",
  arguments: { "[packages...]": "The packages to update" },
  flags: {
    ...groupFlags,
    top: toggle("-t, --top", "Move only what the project lists"),
    ...versionFlags,
    ...reviseFlags,
    dryRun: toggle("--dry-run, --outdated", "Show what would change, and change nothing"),
  },
  examples: ["update", "update requests --update-eager", "update --update-all --dry-run", "update -u django"],
  async run(values, args, cli) {
    showRevision(cli.terminal, await updatePackages(await cli.open(), args, values), values.dryRun);
  },
});
