/** Declares `tpdm patch`, which starts, commits or removes a patch to a locked package. */
import { relative } from "node:path";
import { commitPatch, removePatch, startPatch } from "../../operations/patch/patch.js";
import { normalizeName } from "../../standards/name.js";
import { defineCommand } from "../args/command.js";
import { lockfileFlag, projectFlags, venvFlag } from "../args/common-flags.js";
import { either } from "../args/flag.js";

export const command = defineCommand({
  details:
    "tpdm prints the path of a copy of the package for you to edit. Once it is committed, every sync applies the patch. Other tools, PDM among them, install the package without it.",
  arguments: { "<package>": "The name of a locked package" },
  flags: {
    action: either(
      ["--commit", "commit", "Save the edits in patches/, and apply them"],
      ["--remove", "remove", "Delete the patch, and restore the package"],
    ),
    ...venvFlag,
    ...lockfileFlag,
    ...projectFlags,
  },
  examples: ["patch requests", "patch --commit requests", "patch --remove requests"],
  async run({ action }, [typed = ""], cli) {
    const name = normalizeName(typed);
    const { terminal } = cli;
    const context = await cli.open();
    if (action === "remove") {
      await removePatch(context, name);
      terminal.status(`Removed the patch for ${name}`);
    } else if (action === "commit") {
      terminal.status(`Saved ${relative(cli.cwd, await commitPatch(context, name))}`);
    } else {
      terminal.print(await startPatch(context, name));
      terminal.status(`Edit the files there, and then run \`tpdm patch --commit ${name}\``);
    }
  },
});
