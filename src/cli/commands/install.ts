/** Declares `tpdm install`. */
import { installProject } from "../../operations/dependencies/install.js";
import { defineCommand } from "../args/command.js";
import { groupFlags, noLocalFlag, packageFlag } from "../args/common-flags.js";
import { frozenFlag, installFlags, policyFlags } from "../args/dependency-flags.js";
import { toggle } from "../args/flag.js";
import { showChanges } from "../output/summary.js";

export const command = defineCommand({
  details:
    "If the lockfile is missing or stale, tpdm locks the project first, and keeps every locked version that still fits.",
  flags: {
    ...groupFlags,
    ...packageFlag,
    ...noLocalFlag,
    check: toggle("--check", "Fail if the lockfile is missing or stale"),
    plugins: toggle("--plugins", "Only say which of the project's plugins tpdm cannot load"),
    ...frozenFlag,
    ...policyFlags,
    ...installFlags,
  },
  examples: ["install", "install --check --prod", "install -G docs"],
  reportsInJson: true,
  async run(values, _args, cli) {
    const context = await cli.open();
    if (values.plugins) {
      (await import("../../engine/run/plugins.js")).noticePlugins(context);
      cli.terminal.status("No plugin was installed: tpdm loads no Python plugins");
      if (values.json) (await import("../output/outcome.js")).printChangesAsJson(cli.terminal, {}, values);
      return;
    }
    const outcome = await installProject(context, values);
    if (values.json) (await import("../output/outcome.js")).printChangesAsJson(cli.terminal, outcome, values);
    else showChanges(cli.terminal, outcome.installed ?? [], "environment", values.dryRun);
  },
});
