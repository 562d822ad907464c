/** `tpdm tool` runs and installs Python programs, each in an environment of its own. */
import type { ToolInstallation } from "../../operations/tools/install-tool.js";
import { installedToolNames, requireInstalled } from "../../operations/tools/installed-tools.js";
import { commandNames } from "../../operations/tools/tool-environment.js";
import { parseToolRequest } from "../../operations/tools/tool-request.js";
import { TpdmError } from "../../support/errors.js";
import { redact } from "../../support/redact.js";
import { listOf } from "../../support/words.js";
import { defineCommand } from "../args/command.js";
import { projectFlags } from "../args/common-flags.js";
import { repeated, text, toggle, usageError } from "../args/flag.js";
import { withoutSeparator } from "../args/separator.js";
import { showFailure } from "../output/failure.js";
import { showChanges } from "../output/summary.js";
import type { Terminal } from "../output/terminal.js";

const python = text("--python <version>", "Use this Python, given as a version or a path");
const toolFlags = {
  with: repeated("--with <requirement>", "Add a package to the tool's environment; may be repeated"),
  python,
};
const editable = toggle("-e, --editable", "Install a local directory as editable");
const TOOL_ARGUMENT = { "<tool>": "A package as NAME or NAME@VERSION, a requirement, a path or a URL" };

const run = defineCommand({
  summary: "Run a tool: the project's, an installed one, or else its newest release",
  details: "Flags go before the name. Everything after it is passed on as it is.",
  arguments: { "<command>": "The command, as NAME or NAME@VERSION", "[args...]": "The command's arguments" },
  flags: { from: text("--from <requirement>", "Take the command from this package"), ...toolFlags },
  examples: [
    "tool run ruff check",
    "tool run ruff@0.6.9 --version",
    "tool run --from httpie http example.org",
  ],
  passThrough: true,
  ownsSignals: true,
  async run({ from, ...words }, [name = "", ...args], cli) {
    if (from !== undefined && /[@/\\]/.test(name))
      throw usageError(`with --from, "${name}" must be the name of a command`, "give the version in --from");
    const request = parseToolRequest(from ?? name, words, cli);
    const { runTool } = await import("../../operations/tools/run-tool.js");
    return runTool(await cli.open(), request, from === undefined ? undefined : name, withoutSeparator(args));
  },
});

const install = defineCommand({
  summary: "Install a tool, and put its commands into your bin directory",
  arguments: TOOL_ARGUMENT,
  flags: {
    ...toolFlags,
    editable,
    force: toggle("-f, --force", "Install its packages again, and take commands over from other tools"),
  },
  examples: ["tool install ruff", "tool install mkdocs --with mkdocs-material"],
  async run({ force, ...words }, [tool = ""], cli) {
    const { installTool } = await import("../../operations/tools/install-tool.js");
    const request = parseToolRequest(tool, words, cli);
    showInstallation(cli.terminal, await installTool(await cli.open(), request, force));
  },
});

const upgrade = defineCommand({
  summary: "Upgrade installed tools to the newest versions that their requirements allow",
  arguments: { "[names...]": "The tools (default: all of them)" },
  flags: { all: toggle("--all", "Upgrade every installed tool"), python },
  examples: ["tool upgrade ruff", "tool upgrade --all"],
  async run(values, typed, cli) {
    if (values.all && typed.length > 0) throw usageError("--all cannot be used with the names of tools");
    const { upgradeTool } = await import("../../operations/tools/install-tool.js");
    const context = await cli.open();
    const names =
      typed.length > 0
        ? typed.map((name) => requireInstalled(context, name, "lock --upgrade"))
        : installedToolNames(cli.env);
    if (names.length === 0) cli.terminal.status("No tool is installed");
    let exitCode = 0;
    for (const name of names) {
      try {
        const result = await upgradeTool(context, name, values.python);
        showInstallation(cli.terminal, result);
        const [pin = ""] = result.receipt.requirements;
        if (/==[^*]*$/.test(pin))
          cli.terminal.status(
            `It was installed as ${redact(pin)}; \`tpdm tool install ${name}\` removes that pin`,
          );
      } catch (error) {
        // One tool that cannot be upgraded should not hold back the others.
        if (!(error instanceof TpdmError) || cli.signal?.aborted) throw error;
        exitCode = await showFailure(cli.terminal, error);
      }
    }
    return exitCode;
  },
});

const uninstall = defineCommand({
  summary: "Delete installed tools and their commands",
  arguments: { "<names...>": "The tools" },
  flags: {},
  examples: ["tool uninstall ruff"],
  async run(_values, typed, cli) {
    const { uninstallTool } = await import("../../operations/tools/install-tool.js");
    const context = await cli.open();
    for (const name of new Set(typed.map((each) => requireInstalled(context, each, "remove")))) {
      await uninstallTool(context, name);
      cli.terminal.status(`Uninstalled ${name}`);
    }
  },
});

const list = defineCommand({
  summary: "List the project's tools and the installed ones",
  flags: { json: toggle("--json", "Print the tools as JSON") },
  examples: ["tool list"],
  async run({ json }, _args, cli) {
    const { terminal } = cli;
    const context = await cli.open();
    const tools = await (await import("../../operations/tools/list-tools.js")).listTools(context);
    if (json) return terminal.print(JSON.stringify(tools, null, 2));
    if (tools.length === 0) return terminal.status("There are no tools. Get one with `tpdm tool install`.");
    const rows = tools.map(({ name, version, scope, commands, requirements }) => [
      terminal.style.green(name),
      version,
      scope,
      commands.join(", "),
      requirements.join(", "),
    ]);
    const { printTable } = await import("../output/table.js");
    printTable(terminal, ["Name", "Version", "Scope", "Commands", "Requirements"], rows);
    for (const { name, problem } of tools)
      if (problem) context.reporter({ kind: "warning", message: `${name}: ${problem}` });
  },
});

const add = defineCommand({
  summary: "Record a tool in the project, locked apart from the project's own requirements",
  arguments: TOOL_ARGUMENT,
  flags: { ...toolFlags, editable },
  examples: ["tool add ruff", "tool add mkdocs --with mkdocs-material"],
  async run(words, [tool = ""], cli) {
    const { addTool } = await import("../../operations/tools/lock-tools.js");
    const { name, after } = await addTool(await cli.open(), parseToolRequest(tool, words, cli));
    cli.terminal.status(`Locked the tool ${name} at ${after}`);
  },
});

const remove = defineCommand({
  summary: "Remove tools from the project",
  arguments: { "<names...>": "The tools" },
  flags: {},
  examples: ["tool remove ruff"],
  async run(_values, names, cli) {
    const { removeTools } = await import("../../operations/tools/lock-tools.js");
    showChanges(cli.terminal, removeTools(await cli.open(), names), "lock");
  },
});

const lock = defineCommand({
  summary: "Lock the project's tools after an edit, or upgrade them",
  arguments: { "[names...]": "The tools (default: all of them)" },
  flags: {
    upgrade: toggle("--upgrade", "Take the newest versions that the requirements allow"),
    check: toggle("--check", "Change nothing, and exit with 1 if a tool's lockfile is out of date"),
  },
  examples: ["tool lock", "tool lock --upgrade ruff", "tool lock --check"],
  async run({ upgrade, check }, names, cli) {
    if (upgrade && check) throw usageError("--upgrade and --check cannot be used together");
    const { lockTools } = await import("../../operations/tools/lock-tools.js");
    const changes = await lockTools(await cli.open(), { names, upgrade, check });
    if (check) cli.terminal.status("The tools' lockfile is up to date");
    else showChanges(cli.terminal, changes, "lock");
  },
});

export const command = defineCommand({
  flags: { project: projectFlags.project },
  examples: ["tool run ruff check", "tool install httpie", "tool add ruff"],
  subcommands: { run, install, list, upgrade, uninstall, add, remove, lock },
});

function showInstallation(terminal: Terminal, { receipt, changes }: ToolInstallation): void {
  const { name, version, links } = receipt;
  if (changes.length > 0) showChanges(terminal, changes, "environment");
  const commands = listOf(commandNames(links.map(({ path }) => path)));
  terminal.status(
    `${name} ${version} ${changes.length > 0 ? "" : "is up to date, and "}provides ${commands}`,
  );
}
