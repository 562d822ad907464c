/** Declares `tpdm config`. */
import { mkdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import {
  deleteSetting,
  listSettings,
  readSettings,
  type Setting,
  writeSetting,
} from "../../operations/settings/config.js";
import { loadConfig, userConfigPath } from "../../project/config.js";
import { findProjectRoot } from "../../project/project.js";
import { joinForCmd } from "../../scripts/shell-words.js";
import { remember } from "../../support/async.js";
import { findProgram, IS_WINDOWS } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { type Cli, defineCommand } from "../args/command.js";
import { globalFlags, projectFlags } from "../args/common-flags.js";
import { either, toggle, usageError } from "../args/flag.js";
import type { Terminal } from "../output/terminal.js";

export const command = defineCommand({
  details:
    "Without a key, tpdm lists every setting under the place that sets it. With -v, it also explains each one.",
  arguments: { "[key]": "The setting to show or change", "[value]": "Its new value" },
  flags: {
    local: toggle("-l, --local", "Change the project's pdm.toml, not the user's file"),
    action: either(
      ["-d, --delete", "delete", "Unset the key"],
      ["-e, --edit", "edit", "Open the file in $EDITOR"],
    ),
    ...projectFlags,
    configFile: globalFlags.configFile,
  },
  examples: [
    "config",
    "config venv.in_project false",
    "config --local pypi.internal.url https://example.org/simple",
  ],
  async run({ local, action, global, project, configFile }, [name, value], cli) {
    if (action === "edit") {
      if (name !== undefined) throw usageError("--edit takes no key");
      // The file is not read first: the user may be here to repair it.
      if (!local) return edit(userConfigPath(cli.env, configFile), cli);
      const fallback = global
        ? loadConfig(cli.env, configFile).folder("global_project.path")
        : findProjectRoot(cli.cwd);
      return edit(join(resolve(project ?? fallback ?? "."), "pdm.toml"), cli);
    }
    if (action === "delete" && (name === undefined || value !== undefined)) {
      throw usageError("--delete takes a key and no value");
    }

    const context = await cli.open();
    const scope = local ? "project" : "user";
    if (name === undefined) {
      const settings = listSettings(context).filter((setting) => setting.value !== undefined);
      const isLocal = ({ origin }: Setting): boolean =>
        typeof origin === "object" && origin.scope === "project";
      return showAll(local ? settings.filter(isLocal) : settings, cli.terminal);
    }
    if (action === "delete") return deleteSetting(context, scope, name);
    if (value !== undefined) return writeSetting(context, scope, name, value);
    for (const setting of readSettings(context, name)) {
      if (setting.value === undefined) throw new TpdmError("invalid-config", `${name} is not set`);
      cli.terminal.print(setting.name === name ? setting.value : `${setting.name} = ${setting.value}`);
    }
  },
});

const TITLES = {
  default: "Defaults",
  site: "Site settings",
  user: "User settings",
  project: "Project settings",
  variable: "Environment variables",
};

function showAll(settings: readonly Setting[], terminal: Terminal): void {
  const { bold, cyan, dim } = terminal.style;
  const sections = new Map<string, string[]>();
  for (const [kind, title] of Object.entries(TITLES)) {
    for (const { name, value, help, origin } of settings) {
      if ((typeof origin === "string" ? origin : origin.scope) !== kind) continue;
      const lines = remember(
        sections,
        typeof origin === "string" ? title : `${title} (${origin.path})`,
        () => [],
      );
      lines.push(...(terminal.verbosity > 0 ? [dim(`# ${help}`)] : []), `${cyan(name)} = ${value}`);
    }
  }
  const text = [...sections].map(([title, lines]) => [bold(title), ...lines].join("\n")).join("\n\n");
  if (text) terminal.print(text);
}

/** The editor is a command line, such as `code --wait`, so a shell reads it; the path stays one word. */
async function edit(path: string, { env }: Cli): Promise<void> {
  const usual = IS_WINDOWS
    ? "notepad"
    : ["sensible-editor", "vim", "nano"].find((name) => findProgram(name, env));
  const editor = env.VISUAL || env.EDITOR || usual || "vi";
  mkdirSync(dirname(path), { recursive: true });
  const { spawnSync } = await import("node:child_process");
  const { status } = IS_WINDOWS
    ? spawnSync(`${editor} ${joinForCmd([path])}`, { env, stdio: "inherit", shell: true })
    : spawnSync("/bin/sh", ["-c", `${editor} "$1"`, "sh", path], { env, stdio: "inherit" });
  if (status !== 0) {
    throw new TpdmError("editor-failed", `the editor ${editor} failed`, {
      hint: "name another editor in the variable EDITOR",
    });
  }
}
