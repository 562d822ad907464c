/** Declares `tpdm version`, which prints or changes the project's version. */
import { relative } from "node:path";
import { lockName } from "../../engine/read-lockfile.js";
import { readProjectVersion, setProjectVersion } from "../../operations/dependencies/version.js";
import { BUMPS } from "../../standards/version-bump.js";
import { defineCommand } from "../args/command.js";
import { dryRunFlag, lockfileFlag, projectFlags, skipFlag } from "../args/common-flags.js";
import { frozenFlag } from "../args/dependency-flags.js";
import { choice, usageError } from "../args/flag.js";

const part = choice("--bump <part>", "Raise this part of the version; may be repeated", BUMPS);

export const command = defineCommand({
  details:
    "The version may be in pyproject.toml or in a file that the build backend reads. A lockfile that records it is updated too. For tpdm's own version, run `tpdm --version`.",
  arguments: { "[version]": "The version to set" },
  flags: {
    bumps: { ...part, read: (given, env) => given.flatMap((each) => part.read([each], env) ?? []) },
    ...dryRunFlag,
    ...frozenFlag,
    ...skipFlag,
    ...lockfileFlag,
    ...projectFlags,
  },
  examples: ["version", "version 2.0.0", "version --bump minor", "version --bump patch --bump rc --dry-run"],
  async run({ bumps, dryRun, frozen }, [version], cli) {
    if (version !== undefined && bumps.length > 0) throw usageError("give a version or --bump, but not both");
    if (BUMPS.some((bump) => bump === version))
      throw usageError(`"${version}" is not a version`, `did you mean \`tpdm version --bump ${version}\`?`);
    const context = await cli.open();
    if (version === undefined && bumps.length === 0)
      return cli.terminal.print(await readProjectVersion(context));

    const { before, after, path, relocked } = await setProjectVersion(context, version ?? bumps, {
      dryRun,
      frozen,
    });
    const files = `${relative(cli.cwd, path)}${relocked ? ` and ${lockName(context)}` : ""}`;
    const step = before === undefined ? `to ${after}` : `from ${before} to ${after}`;
    if (before !== after)
      cli.terminal.status(`${dryRun ? "Would change" : "Changed"} the version ${step} in ${files}`);
    cli.terminal.print(after);
  },
});
