/** Declares `tpdm outdated`. */
import { findOutdated, type OutdatedPackage } from "../../operations/inspect/outdated.js";
import { defineCommand } from "../args/command.js";
import { lockfileFlag, projectFlags, venvFlag } from "../args/common-flags.js";
import { toggle } from "../args/flag.js";
import { printTable } from "../output/table.js";
import type { Style } from "../output/terminal.js";

export const command = defineCommand({
  details: "The last column names each range that rules out a package's latest release.",
  arguments: { "[patterns...]": "Check only the packages with these names; * and ? are wildcards" },
  flags: {
    includeIndirect: toggle("--include-sub", "Also check indirect dependencies"),
    json: toggle("--json", "Print JSON"),
    ...venvFlag,
    ...lockfileFlag,
    ...projectFlags,
  },
  examples: ["outdated", "outdated --include-sub 'pytest*'"],
  async run({ includeIndirect, json }, patterns, cli) {
    const { terminal } = cli;
    const packages = await findOutdated(await cli.open(), { patterns, includeIndirect });
    if (json) return terminal.print(JSON.stringify(packages.map(packageJson), null, 2));
    if (packages.length === 0) return terminal.status("No package is outdated");
    const rows = packages.map((each) => [
      each.name,
      each.groups.join(", "),
      each.installed,
      each.pinned,
      terminal.style[colourOf(each)](each.latest),
      each.obstacles.map(({ by, range }) => `${by} (${range || "any"})`).join(", "),
    ]);
    printTable(terminal, ["Package", "Groups", "Installed", "Pinned", "Latest", "Held back by"], rows);
  },
});

/** Red for a new major version, yellow for a new minor one. */
function colourOf({ installed, pinned, latest }: OutdatedPackage): keyof Style {
  const [old, current] = [(installed || pinned).split("."), latest.split(".")];
  return old[0] !== current[0] ? "red" : old[1] !== current[1] ? "yellow" : "green";
}

function packageJson({ name, groups, installed, pinned, latest, obstacles }: OutdatedPackage): object {
  return {
    package: name,
    groups,
    installed_version: installed,
    pinned_version: pinned,
    latest_version: latest,
    held_back_by: obstacles,
  };
}
