/** Declares `tpdm search`. */
import { searchPackages } from "../../operations/inspect/search.js";
import { defineCommand } from "../args/command.js";
import { projectFlags } from "../args/common-flags.js";
import { printTable } from "../output/table.js";

export const command = defineCommand({
  details:
    "An index's API cannot search, so tpdm looks the query up as an exact name, and matches it against the project's packages.",
  arguments: { "<query>": "A package's name, or a part of the name or summary of one in the project" },
  flags: projectFlags,
  examples: ["search httpx"],
  async run(_values, [query = ""], cli) {
    const { terminal } = cli;
    const hits = await searchPackages(await cli.open(), query);
    const rows = hits.map(({ name, latest, locked, installed, summary }) => [
      name,
      latest,
      locked,
      installed,
      summary,
    ]);
    if (rows.length > 0) printTable(terminal, ["Package", "Latest", "Locked", "Installed", "Summary"], rows);
    if (!hits[0]?.latest)
      terminal.status("No source has that exact name. To search by topic, use the index's website.");
  },
});
