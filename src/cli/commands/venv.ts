/** Declares `tpdm venv`. */
import { basename } from "node:path";
import { findEnvironment, repairIfMoved } from "../../engine/environments/environment.js";
import {
  namedVenv,
  projectVenvs,
  savedPython,
  workingPython,
} from "../../engine/environments/project-venvs.js";
import { addVenv, centralVenvs, deleteVenv } from "../../operations/setup/venvs.js";
import { CONFIG_KEYS } from "../../project/config-keys.js";
import { activationCommand, SHELLS } from "../../python/activation/scripts.js";
import { ownEnvironment } from "../../python/environment.js";
import { TpdmError } from "../../support/errors.js";
import { isInside } from "../../support/files.js";
import { count } from "../../support/words.js";
import { defineCommand } from "../args/command.js";
import { projectFlags } from "../args/common-flags.js";
import { choice, text, toggle, usageError } from "../args/flag.js";
import { confirm, pickSome } from "../prompts/prompts.js";
import { detectShell } from "../shell.js";

const create = defineCommand({
  summary: "Create a virtual environment",
  arguments: {
    "[python]": "A version or a path; by default, the one that the project would choose",
    "[arguments...]": "More arguments for `conda create`",
  },
  flags: {
    name: text("-n, --name <name>", "Give it this key, and keep it outside the project"),
    force: toggle("-f, --force", "Replace it if it exists"),
    withPip: toggle("--with-pip", "Install pip into it"),
    backend: choice(
      "-w, --with <backend>",
      "The backend; tpdm runs conda, and creates the venv itself for any other",
      CONFIG_KEYS["venv.backend"].choices ?? [],
    ),
    systemSitePackages: toggle(
      "--system-site-packages",
      "Let the environment import its base Python's packages",
    ),
    prompt: text("--prompt <text>", "What the shell shows while it is active"),
  },
  examples: ["venv create 3.12", "venv create --name old --with-pip 3.9"],
  async run({ name, force, withPip, backend, systemSitePackages, prompt }, [python, ...condaArguments], cli) {
    const context = await cli.open();
    const conda = (backend ?? context.config.get("venv.backend")) === "conda";
    if (!conda && condaArguments.length > 0)
      throw usageError(`only conda takes more arguments, such as "${condaArguments[0]}"`);
    if (conda && (systemSitePackages || prompt))
      throw usageError("conda takes neither --system-site-packages nor --prompt");
    await addVenv(context, {
      python,
      name,
      force,
      withPip: withPip || undefined,
      conda,
      systemSitePackages,
      prompt,
      condaArguments,
    });
  },
});

const list = defineCommand({
  summary: "List the project's virtual environments; * marks the chosen one",
  flags: {},
  examples: ["venv list"],
  async run(_values, _args, cli) {
    const { terminal } = cli;
    const context = await cli.open();
    const saved = savedPython(context);
    let any = false;
    for await (const { key, root, python } of projectVenvs(context)) {
      const mark = saved && isInside(root, saved) ? "*" : "-";
      terminal.print(`${mark}  ${terminal.style.green(key)}: ${root}${python ? "" : " (broken)"}`);
      any = true;
    }
    if (!any) terminal.status("The project has no virtual environment");
  },
});

const remove = defineCommand({
  summary: "Delete a virtual environment",
  arguments: { "<key>": "Its key in `venv list`" },
  flags: { yes: toggle("-y, --yes", "Do not ask first") },
  examples: ["venv remove in-project"],
  async run({ yes }, [key = ""], cli) {
    const context = await cli.open();
    const { root } = await namedVenv(context, key);
    if (yes || !cli.interactive || (await confirm(`Remove ${root}?`))) await deleteVenv(context, root);
  },
});

const activate = defineCommand({
  summary: "Print the command that activates a virtual environment",
  details: 'Run what it prints, as in: eval "$(tpdm venv activate)"',
  arguments: { "[key]": "Its key in `venv list`; by default, the one that the project uses" },
  flags: { shell: choice("--shell <shell>", "Write for this shell, not the one that is running", SHELLS) },
  examples: ["venv activate", "venv activate --shell fish test"],
  async run(values, [key], cli) {
    const context = await cli.open({ venv: key });
    const environment = await findEnvironment(context);
    if (!environment || environment.kind === "pypackages" || !ownEnvironment(environment.interpreter)) {
      throw new TpdmError("no-venv", "the project uses no virtual environment", {
        hint: "create one with `tpdm venv create`",
      });
    }
    await repairIfMoved(context, environment);
    const shell = values.shell ?? (await detectShell(cli.env)) ?? "bash";
    const line = activationCommand(environment, shell);
    if (!line) throw new TpdmError("no-venv", `${environment.root} has no activation script for ${shell}`);
    cli.terminal.print(line);
  },
});

const purge = defineCommand({
  summary: "Delete the virtual environments in venv.location, of every project",
  flags: {
    force: toggle("-f, --force", "Do not ask first"),
    interactive: toggle("-i, --interactive", "Choose which ones to delete"),
  },
  examples: ["venv purge --interactive"],
  async run({ force, interactive }, _args, cli) {
    const context = await cli.open();
    let roots = centralVenvs(context);
    if (roots.length === 0) return cli.terminal.status("There is no virtual environment to purge");
    const amount = count(roots.length, "virtual environment");
    if ((interactive || !force) && !cli.interactive) {
      throw usageError(
        `there is no terminal to ask about deleting ${amount}`,
        "use --force alone to delete them all",
      );
    }
    if (interactive)
      roots = await pickSome(
        "Which virtual environments should be deleted?",
        roots.map((value) => ({ value, label: basename(value) })),
      );
    else if (!force) {
      for (const root of roots) cli.terminal.status(basename(root));
      if (!(await confirm(`Delete ${amount}?`))) return;
    }
    for (const root of roots) await deleteVenv(context, root);
  },
});

export const command = defineCommand({
  flags: {
    path: text("--path <key>", "With no command: print the directory of this virtual environment"),
    python: text("--python <key>", "With no command: print the Python of this virtual environment"),
    project: projectFlags.project,
  },
  examples: ["venv create 3.12", "venv list", "venv --python in-project"],
  alone: { fields: ["path", "python"], hint: "a version is an argument: `tpdm venv create 3.12`" },
  subcommands: { create, list, remove, activate, purge },
  async run({ path, python }, _args, cli) {
    const key = path ?? python;
    if (key === undefined)
      throw usageError(
        "venv needs a command: create, list, remove, activate or purge",
        "run `tpdm venv --help`",
      );
    if (path !== undefined && python !== undefined)
      throw usageError("--path and --python cannot be used together");
    const venv = await namedVenv(await cli.open(), key);
    cli.terminal.print(path ? venv.root : workingPython(venv));
  },
});
