/** Declares `tpdm info`. */
import {
  ensureEnvironment,
  findEnvironment,
  projectInterpreter,
} from "../../engine/environments/environment.js";
import { lockPath } from "../../engine/read-lockfile.js";
import { requireProjectFile } from "../../project/project.js";
import { pythonIdentifier, pythonVersion } from "../../python/interpreter.js";
import { isFile } from "../../support/files.js";
import { defineCommand } from "../args/command.js";
import { projectFlags, venvFlag } from "../args/common-flags.js";
import { either } from "../args/flag.js";

export const command = defineCommand({
  details:
    "--python, --packages and --json name paths in the environment, so they create it if there is none.",
  flags: {
    field: either(
      ["--python", "python", "Show only the interpreter's path"],
      ["--where", "where", "Show only the project's directory"],
      ["--packages", "packages", "Show only the directory of installed packages"],
      ["--env", "env", "Show the values of the environment markers, as JSON"],
      ["--json", "json", "Show everything, as JSON"],
    ),
    ...venvFlag,
    ...projectFlags,
  },
  examples: ["info", "info --python", "info --json"],
  async run({ field }, _args, cli) {
    const { terminal } = cli;
    const printJson = (value: unknown): void => terminal.print(JSON.stringify(value, undefined, 2));
    const context = await cli.open();
    const { root } = context.project;
    requireProjectFile(context.project);
    if (field === "where") return terminal.print(root);
    if (field === "env") return printJson((await projectInterpreter(context)).markers);

    if (field) {
      const { interpreter, kind, scheme, root: folder } = await ensureEnvironment(context);
      const packages = kind === "pypackages" ? folder : scheme.purelib;
      if (field !== "json") return terminal.print(field === "python" ? interpreter.executable : packages);
      return printJson({
        pdm: { version: TPDM_VERSION },
        python: {
          interpreter: interpreter.executable,
          version: pythonIdentifier(interpreter),
          markers: interpreter.markers,
        },
        project: { root, pypackages: packages },
      });
    }

    const environment = await findEnvironment(context);
    const interpreter = environment?.interpreter ?? (await projectInterpreter(context));
    const none = terminal.style.dim("none yet; `tpdm install` creates it");
    const rows = {
      tpdm: TPDM_VERSION,
      [context.isGlobal ? "Global project" : "Project"]: root,
      ...(context.workspace.root.root !== root && { Workspace: context.workspace.root.root }),
      Lock: isFile(lockPath(context)) ? lockPath(context) : none,
      Python: `${interpreter.executable} (${pythonVersion(interpreter)})`,
      Packages: environment?.scheme.purelib ?? none,
    };
    const width = Math.max(...Object.keys(rows).map((label) => label.length)) + 2;
    for (const [label, value] of Object.entries(rows))
      terminal.print(terminal.style.cyan(label.padEnd(width)) + value);
  },
});
