/** Runs `add`, `remove` and `lock` on a single-file script, when they are given `--script`. */
import {
  addToScript,
  removeFromScript,
  type ScriptEditOptions,
} from "../../operations/dependencies/script-edit.js";
import {
  checkScriptLock,
  lockScript,
  type ScriptLockOptions,
} from "../../operations/dependencies/script-lock.js";
import { listOf } from "../../support/words.js";
import type { Cli } from "../args/command.js";
import { usageError } from "../args/flag.js";
import { printChangesAsJson } from "../output/outcome.js";
import { showChanges } from "../output/summary.js";

/** The flags that mean nothing for a script, which has no groups and no environment until it runs. */
const PROJECT_FLAGS: Readonly<Record<string, string>> = {
  dev: "--dev or --prod",
  group: "--group",
  groups: "--group",
  without: "--without",
  noDefault: "--no-default",
  editables: "--editable",
  unconstrained: "--unconstrained",
  global: "--global",
  venv: "--venv",
  lockfile: "--lockfile",
  noSelf: "--no-self",
  noEditable: "--no-editable",
  failFast: "--fail-fast",
};

/** A variable such as `PDM_LOCKFILE` is meant for the project, and must not stop a command on a script. */
const VARIABLES: Readonly<Record<string, string>> = {
  venv: "PDM_IN_VENV",
  lockfile: "PDM_LOCKFILE",
  noSelf: "PDM_NO_SELF",
  noEditable: "PDM_NO_EDITABLE",
};

interface Output {
  readonly json: boolean;
  readonly dryRun: boolean;
}

export async function editScriptCommand(
  cli: Cli,
  action: "add" | "remove",
  file: string,
  args: readonly string[],
  values: ScriptEditOptions & Output,
): Promise<void> {
  refuseProjectFlags(cli, values);
  const edit = action === "add" ? addToScript : removeFromScript;
  const { lines, locked } = await edit(await cli.open(), file, args, values);
  if (values.json) return printChangesAsJson(cli.terminal, { locked }, values);
  const [done, preposition] = action === "add" ? ["Added", "to"] : ["Removed", "from"];
  const what = `${listOf(lines)} ${preposition} ${file}`;
  if (values.dryRun) cli.terminal.print(`Would ${action} ${what}`);
  else cli.terminal.status(`${done} ${what}`);
  if (locked.length > 0) showChanges(cli.terminal, locked, "lock", values.dryRun);
}

export async function lockScriptCommand(
  cli: Cli,
  file: string,
  values: ScriptLockOptions & Output & { readonly check: boolean },
): Promise<void> {
  refuseProjectFlags(cli, values);
  const context = await cli.open();
  if (values.check) {
    checkScriptLock(context, file);
    if (values.json) printChangesAsJson(cli.terminal, {}, values);
    return;
  }
  const { changes } = await lockScript(context, file, values);
  if (values.json) printChangesAsJson(cli.terminal, { locked: changes }, values);
  else showChanges(cli.terminal, changes, "lock", values.dryRun);
}

function refuseProjectFlags({ env }: Cli, values: object): void {
  for (const [field, value] of Object.entries(values)) {
    const isGiven = Array.isArray(value)
      ? value.length > 0
      : value || (field === "dev" && "groups" in values && value === false);
    if (PROJECT_FLAGS[field] && isGiven && !env[VARIABLES[field] ?? ""])
      throw usageError(`--script cannot be used with ${PROJECT_FLAGS[field]}`);
  }
}
