/** Deals with an environment that `run` finds behind: it warns, offers to install, or installs. */
import { relative } from "node:path";
import type { Context } from "../../engine/context.js";
import { environmentOwner } from "../../engine/environments/project-venvs.js";
import { type Behind, findBehind } from "../../engine/run/environment-status.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { joinWords } from "../../scripts/shell-words.js";
import type { Cli } from "../args/command.js";

export async function catchUp(
  cli: Cli,
  given: Context,
  environment: PythonEnvironment,
  isNew: boolean,
  packages: readonly string[],
): Promise<void> {
  const context = environmentOwner(given);
  const behind = await findBehind(context, environment, packages);
  if (!behind) return;
  const installs =
    context.config.get("run.sync") === "install" ||
    (isNew &&
      cli.interactive &&
      (await (
        await import("../prompts/prompts.js")
      ).confirm("The environment is new. Install the project's packages?")));
  if (!installs) {
    context.reporter({
      kind: "warning",
      message: `${behind.reason}; run \`${installCommand(context, behind)}\``,
    });
    return;
  }
  const [{ installProject }, { showChanges }] = await Promise.all([
    import("../../operations/dependencies/install.js"),
    import("../output/summary.js"),
  ]);
  const { installed = [] } = await installProject(
    { ...context, lockfile: behind.lockfile },
    behind.selection,
  );
  cli.terminal.hideProgress();
  if (installed.length > 0) showChanges(cli.terminal, installed, "environment");
}

function installCommand({ cwd, venv }: Context, { selection, lockfile }: Behind): string {
  const { groups = [], without = [], packages = [], dev, noDefault, noSelf, noLocal, noEditable } = selection;
  return joinWords([
    "tpdm",
    "install",
    ...packages.flatMap((name) => ["--package", name]),
    ...(dev === false ? ["--prod"] : []),
    ...(groups.length > 0 ? ["-G", groups.join(",")] : []),
    ...(without.length > 0 ? ["--without", without.join(",")] : []),
    ...(noDefault ? ["--no-default"] : []),
    ...(noSelf ? ["--no-self"] : []),
    ...(noLocal ? ["--no-local"] : []),
    ...(noEditable ? ["--no-editable"] : []),
    ...(lockfile ? ["-L", relative(cwd, lockfile)] : []),
    ...(venv ? ["--venv", venv] : []),
  ]);
}
