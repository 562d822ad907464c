/** Declares `tpdm update`. */
import { updatePackages } from "../../operations/dependencies/update.js";
import { defineCommand } from "../args/command.js";
import { groupFlags } from "../args/common-flags.js";
import { editFlags, versionFlags } from "../args/dependency-flags.js";
import { toggle, usageError } from "../args/flag.js";
import { showEdit } from "../output/outcome.js";

export const command = defineCommand({
  details:
    "Without names, tpdm updates the packages that the selected groups list. Their dependencies change only if they must, unless you pass --update-eager or --update-all.",
  arguments: { "[packages...]": "The packages to update" },
  flags: {
    ...groupFlags,
    interactive: toggle("-i, --interactive", "Choose the packages from a checklist of what is outdated"),
    top: toggle("-t, --top", "Update only the packages that the project lists"),
    ...versionFlags,
    ...editFlags,
    dryRun: toggle("--dry-run, --outdated", "Show what would change, and change nothing"),
  },
  examples: [
    "update",
    "update requests --update-eager",
    "update --update-all --dry-run",
    "update -u django",
    "update --interactive",
  ],
  reportsInJson: true,
  async run(values, args, cli) {
    if (!values.interactive)
      return showEdit(cli.terminal, await updatePackages(await cli.open(), args, values), values);
    if (values.update === "all") throw usageError("--interactive and --update-all cannot be used together");
    if (values.json) throw usageError("--interactive and --json cannot be used together");
    if (!cli.interactive) {
      throw usageError(
        "--interactive needs a terminal, and cannot be used with --non-interactive",
        "`tpdm outdated` lists the packages, and `tpdm update NAME` updates one",
      );
    }
    const context = await cli.open();
    // The setting `strategy.update` could otherwise move packages that were not ticked.
    const options = { ...values, update: values.update ?? "reuse" };
    const { chooseUpdates } = await import("../prompts/choose-updates.js");
    const only = await chooseUpdates(context, cli.terminal, args, options);
    if (only.length === 0) return;
    const outcome = await updatePackages(context, [], { ...options, only });
    showEdit(cli.terminal, outcome, values);
    for (const name of only.filter((each) => !outcome.locked.some((change) => change.name === each))) {
      context.reporter({
        kind: "warning",
        message: `${name} was not updated, because it can be updated only together with packages that were not chosen`,
      });
    }
  },
});
