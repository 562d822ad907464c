/** Declares `tpdm remove`. */
import { removePackages } from "../../operations/dependencies/remove.js";
import { defineCommand } from "../args/command.js";
import { editFlags } from "../args/dependency-flags.js";
import { text, toggle } from "../args/flag.js";
import { showEdit } from "../output/outcome.js";

export const command = defineCommand({
  details: "Packages that nothing else needs are uninstalled too. Every other package keeps its version.",
  arguments: { "<packages...>": "Names, or the paths of local packages" },
  flags: {
    dev: toggle("-d, --dev", "Remove from a development group, by default dev"),
    group: text("-G, --group <name>", "Remove from this group"),
    script: text("--script <file>", "Remove from the inline metadata of this single-file script"),
    ...editFlags,
  },
  examples: ["remove flask", "remove -dG test pytest"],
  reportsInJson: true,
  async run(values, args, cli) {
    if (values.script !== undefined)
      return (await import("../run/script-commands.js")).editScriptCommand(
        cli,
        "remove",
        values.script,
        args,
        values,
      );
    showEdit(cli.terminal, await removePackages(await cli.open(), args, values), values);
  },
});
