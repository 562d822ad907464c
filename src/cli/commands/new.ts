/** Declares `tpdm new`. */
import { defineCommand } from "../args/command.js";
import { usageError } from "../args/flag.js";
import { inFolder, startFlags, startProject, TEMPLATE_HELP } from "../prompts/start-project.js";

export const command = defineCommand({
  details: "The directory always comes last, and is created if it is missing.",
  arguments: { "[template]": TEMPLATE_HELP, "[dir]": "Where the project goes" },
  flags: startFlags,
  examples: ["new demo", "new -n library demo", "new https://example.org/template.git@main demo"],
  async run(values, args, cli) {
    const folder = args.at(-1);
    if (!folder)
      throw usageError(
        "`tpdm new` needs the directory for the project",
        "to start one here, run `tpdm init`",
      );
    await inFolder(cli, folder, (context) => startProject(cli, context, values, args.at(-2)));
  },
});
