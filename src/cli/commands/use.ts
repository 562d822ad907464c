/** Declares `tpdm use`. */
import { usePython, venvInterpreter } from "../../operations/setup/use.js";
import type { Interpreter } from "../../python/interpreter.js";
import { defineCommand } from "../args/command.js";
import { projectFlags, skipFlag } from "../args/common-flags.js";
import { either, text, toggle, usageError } from "../args/flag.js";
import { choosePython } from "../prompts/choose-python.js";

export const command = defineCommand({
  details: "The choice is saved in .pdm-python. A version that is not on this machine is downloaded.",
  arguments: { "[python]": "A version such as 3.12 or pypy@3.10, a program's name, or a path" },
  flags: {
    mode: either(
      ["-f, --first", "first", "Take the best match without asking or downloading"],
      ["--auto-install-min", "min", "Download the oldest Python that the project allows"],
      ["--auto-install-max", "max", "Download the newest Python that the project allows"],
    ),
    ignoreRemembered: toggle("-i, --ignore-remembered", "Ignore what you last picked for this version"),
    noVersionFile: toggle("--no-version-file", "Do not write .python-version"),
    venvKey: text("--venv <key>", "Use the virtual environment with this key"),
    ...skipFlag,
    ...projectFlags,
  },
  examples: ["use 3.12", "use /opt/python/bin/python3", "use --venv test"],
  async run({ mode, ignoreRemembered, noVersionFile, venvKey }, [argument], cli) {
    const wanted = argument?.trim() || undefined;
    const installs = mode === "min" || mode === "max";
    if (venvKey && (wanted || installs))
      throw usageError(
        "--venv cannot be used with a Python version, --auto-install-min or --auto-install-max",
      );
    const context = await cli.open();
    if (installs && wanted) {
      context.reporter({
        kind: "warning",
        message: `--auto-install-${mode} has no effect when a Python is named`,
      });
    }

    let chosen: Interpreter;
    if (venvKey) chosen = await venvInterpreter(context, venvKey);
    else if (installs && !wanted) {
      const { installPython } = await import("../../engine/environments/install-python.js");
      chosen = await installPython(context, { forProject: true, oldest: mode === "min" });
    } else chosen = await choosePython(cli, context, wanted, { first: mode === "first", ignoreRemembered });
    await usePython(context, chosen, { versionFile: !noVersionFile });
  },
});
