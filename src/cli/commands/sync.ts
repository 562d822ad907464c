/** Declares `tpdm sync`. */
import { lockToInstall, syncProject } from "../../operations/dependencies/sync.js";
import { defineCommand } from "../args/command.js";
import { groupFlags, noLocalFlag, packageFlag } from "../args/common-flags.js";
import { installFlags } from "../args/dependency-flags.js";
import { either, repeated, text, toggle, usageError } from "../args/flag.js";
import { showChanges } from "../output/summary.js";

export const command = defineCommand({
  details:
    "tpdm takes every version from the lockfile, and never changes that file. If you select no groups, it installs the lockfile's groups, or the project's default-groups.",
  flags: {
    ...groupFlags,
    ...packageFlag,
    ...noLocalFlag,
    clean: either(
      ["--clean", "unlocked", "Remove packages that are not in the lockfile"],
      [
        "--clean-unselected, --only-keep",
        "unselected",
        "Remove the packages that the selected groups do not need",
      ],
    ),
    check: toggle("--check", "Change nothing, and exit with 1 if a sync would change anything"),
    reinstall: toggle("-r, --reinstall", "Install every package again"),
    findLinks: repeated(
      "-f, --find-links <folder>",
      "Also look for files in this directory or on this web page",
    ),
    noIndex: toggle("--no-index", "Do not use the project's sources"),
    target: text("--target <folder>", "Install into this plain directory, not the environment"),
    platform: text(
      "--platform <name>",
      "With --target, install for this platform, such as manylinux_2_28_aarch64",
    ),
    python: text("--python <version>", "With --target, install for this Python, such as 3.12"),
    ...installFlags,
  },
  examples: [
    "sync",
    "sync --check",
    "sync --prod --clean-unselected --no-editable",
    "sync --package api --prod --no-local",
    "sync --no-index --find-links wheels",
    "sync --prod --target build/package --platform manylinux_2_34_x86_64 --python 3.13",
  ],
  reportsInJson: true,
  async run(values, _args, cli) {
    const { target } = values;
    if (target === undefined && (values.platform ?? values.python) !== undefined)
      throw usageError(
        "--platform and --python need --target",
        "to change the environment's Python, run `tpdm use`",
      );
    if (target === "") throw usageError("--target needs the path of a directory");
    if (target !== undefined) {
      if (values.check) throw usageError("--check and --target cannot be used together");
      const { syncTarget } = await import("../../operations/export/sync-target.js");
      const context = await cli.open();
      const { changes, runtime } = await syncTarget(context, await lockToInstall(context), target, values);
      if (values.json)
        (await import("../output/outcome.js")).printChangesAsJson(
          cli.terminal,
          { installed: changes },
          values,
        );
      else if (changes.length > 0) showChanges(cli.terminal, changes, "environment", values.dryRun);
      cli.terminal.status(
        `${target} ${values.dryRun ? "would hold" : "holds"} the locked packages for ${runtime}`,
      );
      return 0;
    }
    const options = { ...values, dryRun: values.dryRun || values.check };
    const installed = await syncProject(await cli.open(), options);
    if (values.json)
      (await import("../output/outcome.js")).printChangesAsJson(cli.terminal, { installed }, options);
    else showChanges(cli.terminal, installed, "environment", options.dryRun);
    return values.check && installed.length > 0 ? 1 : 0;
  },
});
