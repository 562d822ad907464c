/** Declares `tpdm add`. */
import { addPackages } from "../../operations/dependencies/add.js";
import { defineCommand } from "../args/command.js";
import { editFlags, versionFlags } from "../args/dependency-flags.js";
import { repeated, text, toggle, usageError } from "../args/flag.js";
import { showEdit } from "../output/outcome.js";

export const command = defineCommand({
  details:
    "If a step fails, tpdm restores pyproject.toml, the lockfile and the environment. If a build without isolation fails, the packages installed before it stay.",
  arguments: {
    "[requirements...]": "Requirements such as 'flask>=3', or paths, URLs and repositories",
  },
  flags: {
    dev: toggle("-d, --dev", "Add to a development group, by default dev"),
    group: text("-G, --group <name>", "Add to this group; a new group is an extra unless you pass -d"),
    editables: repeated("-e, --editable <path>", "Add a directory or a repository as editable"),
    script: text("--script <file>", "Add to the inline metadata of this single-file script"),
    ...versionFlags,
    ...editFlags,
  },
  examples: [
    'add flask "requests[socks]>=2.31"',
    "add -dG test pytest",
    "add --script report.py rich",
    "add -de ./libs/shared",
    "add git+https://example.org/tool.git@v1.2",
  ],
  reportsInJson: true,
  async run(values, args, cli) {
    if (args.length + values.editables.length === 0)
      throw usageError(
        "`tpdm add` needs at least one requirement",
        "to install the project's requirements, run `tpdm install`",
      );
    if (values.noEditable && values.editables.length > 0)
      throw usageError("--editable and --no-editable cannot be used together");
    if (values.script !== undefined)
      return (await import("../run/script-commands.js")).editScriptCommand(
        cli,
        "add",
        values.script,
        args,
        values,
      );
    showEdit(cli.terminal, await addPackages(await cli.open(), args, values), values);
  },
});
