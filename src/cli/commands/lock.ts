import { lockName, requireFreshLock } from "../../operations/stored-lock.js";
import { defineCommand } from "../command.js";
import { lockfileFlag, projectFlags } from "../common-flags.js";
import { toggle } from "../flag.js";

export const command = defineCommand({
  flags: {
    check: toggle("--check", "Only check that the lock is up to date"),
    ...lockfileFlag,
    ...projectFlags,
  },
  examples: ["lock --check"],
  async run(_values, _args, cli) {
    const context = await cli.open();
    await requireFreshLock(context);
    context.reporter({ kind: "debug", message: `${lockName(context)} is up to date` });
  },
});
