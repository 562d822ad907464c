import { noticePlugins } from "../../operations/hooks.js";
import { installProject } from "../../operations/install.js";
import { defineCommand } from "../command.js";
import { groupFlags } from "../common-flags.js";
import { frozenFlag, installFlags, policyFlags } from "../dependency-flags.js";
import { toggle } from "../flag.js";
import { showChanges } from "../summary.js";

export const command = defineCommand({
  details: "A missing or outdated lock is made again first, keeping every pin that can stay.",
  flags: {
    ...groupFlags,
    check: toggle("--check", "Fail if the lock is missing or outdated"),
    plugins: toggle("--plugins", "Only say which of the project's plugins tpdm cannot load"),
    ...frozenFlag,
    ...policyFlags,
    ...installFlags,
  },
  examples: ["install", "install --check --prod", "install -G docs"],
  async run(values, _args, cli) {
    const context = await cli.open();
    if (values.plugins) {
      noticePlugins(context);
      cli.terminal.status("No plugin was installed: tpdm has the matrix built in, and loads no others");
      return;
    }
    showChanges(cli.terminal, await installProject(context, values), "environment", values.dryRun);
  },
});
