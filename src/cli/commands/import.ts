/** Declares `tpdm import`. */
import { IMPORT_FORMATS, importFile } from "../../operations/setup/import.js";
import { defineCommand } from "../args/command.js";
import { projectFlags } from "../args/common-flags.js";
import { choice, text, toggle } from "../args/flag.js";

export const command = defineCommand({
  details: "The result goes into the pyproject.toml of the current directory. Importing setup.py runs it.",
  arguments: {
    "<file>": "requirements.txt, Pipfile, setup.py, setup.cfg, or the pyproject.toml of uv, Poetry or flit",
  },
  flags: {
    dev: toggle("-d, --dev", "Import into a development group"),
    group: text("-G, --group <group>", "Import into this extra, or with -d into this development group"),
    format: choice(
      "-f, --format <format>",
      "The file's format, if its name does not show it",
      IMPORT_FORMATS,
    ),
    backend: choice("--backend <name>", "Move a Poetry project to this build backend", [
      "pdm-backend",
    ] as const),
    ...projectFlags,
  },
  examples: ["import requirements.txt", "import -dG test requirements-test.txt", "import pyproject.toml"],
  async run(values, [file = ""], cli) {
    const context = await cli.open({ project: values.project ?? (values.global ? undefined : ".") });
    cli.terminal.status(await importFile(context, file, values));
  },
});
