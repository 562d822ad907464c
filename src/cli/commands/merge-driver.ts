/** Declares `tpdm merge-driver`. */
import { dirname, relative, resolve } from "node:path";
import { findProjectRoot } from "../../project/project.js";
import { findProgram } from "../../support/environment.js";
import { errorMessage } from "../../support/errors.js";
import { toPosix } from "../../support/files.js";
import { redact } from "../../support/redact.js";
import { ownCommand } from "../../support/runtime/installation.js";
import { type Cli, defineCommand } from "../args/command.js";
import { lockfileFlag, projectFlags } from "../args/common-flags.js";
import { either, usageError } from "../args/flag.js";

export const command = defineCommand({
  details: "Run this command with --install once in each clone. Git then calls it with the files of a merge.",
  arguments: { "[files...]": "From git: the base, our side, their side, and the lockfile's path" },
  flags: {
    action: either(
      ["--install", "install", "Set the driver up in .git/config and .gitattributes"],
      ["--uninstall", "uninstall", "Remove the driver from .git/config and .gitattributes"],
    ),
    ...lockfileFlag,
    project: projectFlags.project,
  },
  examples: ["merge-driver --install"],
  async run({ action, project }, args, cli) {
    if (args.length !== (action ? 0 : 4))
      throw usageError(
        "merge-driver takes either a flag or git's four files",
        "run `tpdm merge-driver --install`",
      );
    if (!action) return merge(cli, args, project);
    const { installMergeDriver, uninstallMergeDriver } = await import(
      "../../operations/merge/merge-setup.js"
    );
    const context = await cli.open();
    const isInstall = action === "install";
    const path = await (isInstall
      ? installMergeDriver(context, driverCommand(cli))
      : uninstallMergeDriver(context));
    const attributes = relative(cli.cwd, path);
    cli.terminal.status(
      isInstall
        ? `Git now merges the lockfile with tpdm here. Commit ${attributes}.`
        : `Removed the driver from git's settings and ${attributes}.`,
    );
    return 0;
  },
});

/** The bare name survives upgrades. But git cannot find a copy that only npx or a package script put on PATH. */
function driverCommand({ env }: Cli): string {
  const found = findProgram("tpdm", env);
  if (found && !found.includes("node_modules")) return "tpdm";
  const quote = (path: string): string => `'${toPosix(path).replaceAll("'", "'\\''").replaceAll("%", "%%")}'`;
  return ownCommand().map(quote).join(" ");
}

async function merge(cli: Cli, args: readonly string[], project: string | undefined): Promise<number> {
  const { mergeAsText, mergeLockFiles } = await import("../../operations/merge/merge-driver.js");
  const [base = "", ours = "", theirs = "", lockfile = ""] = args.map((path) => resolve(cli.cwd, path));
  const files = { base, ours, theirs };
  try {
    // Git started this, not the user, and the tree is half merged: no hook of the project may run.
    const context = await cli.open({
      lockfile,
      project: project ?? findProjectRoot(dirname(lockfile)),
      skip: [":all"],
    });
    for (const choice of await mergeLockFiles(context, files)) cli.terminal.status(choice);
    return 0;
  } catch (error) {
    // Git takes whatever is in the file as the result, so no failure may leave our side there alone.
    if (await mergeAsText({ env: cli.env, signal: undefined }, files)) return 0;
    const message = `${args[3]} is left with conflict markers: ${redact(errorMessage(error))}`;
    cli.terminal.report({ kind: "warning", message });
    cli.terminal.status("Settle any other conflict, then run `tpdm lock` to merge both sides.");
    return 1;
  }
}
