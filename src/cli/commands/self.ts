/** Declares `tpdm self`. */
import { TpdmError } from "../../support/errors.js";
import { describeInstallation, upgradeAdvice } from "../../support/runtime/installation.js";
import { defineCommand } from "../args/command.js";
import { text, toggle } from "../args/flag.js";

const pipArgs = text("--pip-args <arguments>", "This flag applies only to PDM");
const onlyPdm = (flags: string): ReturnType<typeof toggle> => toggle(flags, "This flag applies only to PDM");

function noPlugins(action: string): TpdmError {
  return new TpdmError(
    "unsupported",
    `tpdm loads no Python plugins; run \`pdm self ${action}\` to change PDM's`,
  );
}

export const command = defineCommand({
  details: "tpdm has no Python environment of its own, so there is little to manage.",
  flags: {},
  examples: ["self list"],
  subcommands: {
    list: defineCommand({
      summary: "Show tpdm's version and where it is installed",
      flags: { plugins: toggle("--plugins", "List only plugins, of which tpdm has none") },
      examples: ["self list"],
      async run({ plugins }, _args, { terminal }) {
        if (plugins) terminal.status("tpdm loads no plugins");
        else terminal.print(`tpdm ${TPDM_VERSION} (${describeInstallation()})`);
      },
    }),
    add: defineCommand({
      summary: "Say how to add a plugin to PDM",
      arguments: { "<packages...>": "The plugins" },
      flags: { pipArgs },
      examples: ["self add pdm-bump"],
      run: () => Promise.reject(noPlugins("add")),
    }),
    remove: defineCommand({
      summary: "Say how to remove a plugin from PDM",
      arguments: { "<packages...>": "The plugins" },
      flags: { pipArgs, yes: onlyPdm("-y, --yes") },
      examples: ["self remove pdm-bump"],
      run: () => Promise.reject(noPlugins("remove")),
    }),
    update: defineCommand({
      summary: "Say how to update tpdm",
      flags: {
        head: onlyPdm("--head"),
        pre: onlyPdm("--pre"),
        unfrozen: onlyPdm("--no-frozen-deps"),
        pipArgs,
      },
      examples: ["self update"],
      async run() {
        throw new TpdmError("unsupported", `tpdm does not update itself; ${upgradeAdvice()}`);
      },
    }),
  },
});
