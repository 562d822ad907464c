/** Declares `tpdm lock`. */
import { groupsInLock, lockName, requireFreshLock } from "../../engine/read-lockfile.js";
import { defineCommand } from "../args/command.js";
import {
  buildFlags,
  dryRunFlag,
  groupFlags,
  lockfileFlag,
  projectFlags,
  skipFlag,
} from "../args/common-flags.js";
import { jsonFlag, policyFlags } from "../args/dependency-flags.js";
import { commaList, either, repeated, text, toggle, usageError } from "../args/flag.js";

export const command = defineCommand({
  details:
    "Every package moves to the newest version that fits, unless you pass --update-reuse or a strategy for minimal versions. The lockfile keeps its groups, strategies and targets.",
  flags: {
    check: toggle("--check", "Only check that the lockfile matches the project"),
    refresh: toggle("--refresh", "Keep every version, and read files and hashes again"),
    update: either(
      ["--update-reuse", "reuse", "Keep the locked versions"],
      ["--update-reuse-installed", "reuse-installed", "Keep the installed versions"],
    ),
    script: text("--script <file>", "Lock this single-file script, in FILE.lock"),
    ...groupFlags,
    strategies: commaList(
      "-S, --strategy <names>",
      "Turn on static_urls, inherit_metadata, direct_minimal_versions or minimal_versions; no_ turns one off",
    ),
    staticUrls: either(
      ["--static-urls", "static_urls", "The old spelling of -S static_urls"],
      ["--no-static-urls", "no_static_urls", "The old spelling of -S no_static_urls"],
    ),
    noCrossPlatform: toggle("--no-cross-platform", "The old spelling of -S no_cross_platform"),
    python: text("--python <range>", "Lock for these Pythons only, such as >=3.11"),
    platform: text("--platform <name>", "Lock for one platform, such as linux, macos or windows"),
    implementation: text("--implementation <name>", "Lock for cpython, pypy or pyston only"),
    append: toggle("--append", "Add that target to those in the lockfile"),
    excludeNewer: text(
      "--exclude-newer <when>",
      "Ignore files uploaded after a date, or within a span such as 7d",
    ),
    excludeNewerOverrides: repeated(
      "--exclude-newer-override <name=when...>",
      "Give a package its own limit, or none with false",
    ),
    ...policyFlags,
    ...buildFlags,
    ...dryRunFlag,
    ...jsonFlag,
    ...skipFlag,
    ...lockfileFlag,
    ...projectFlags,
  },
  examples: [
    "lock --update-reuse",
    "lock --check",
    "lock --script report.py",
    "lock --dry-run --json",
    "lock -G :all --exclude-newer 7d",
    "lock --platform windows --append",
  ],
  reportsInJson: true,
  async run(values, _args, cli) {
    const strategyChanges = [
      ...values.strategies,
      values.staticUrls ?? [],
      values.noCrossPlatform ? "no_cross_platform" : [],
    ].flat();
    if (values.script !== undefined)
      return (await import("../run/script-commands.js")).lockScriptCommand(cli, values.script, {
        ...values,
        strategyChanges,
      });
    const context = await cli.open();
    if (values.check) {
      const lock = await requireFreshLock(context);
      // A selection asks whether those groups are locked.
      groupsInLock(context, lock, values);
      context.reporter({ kind: "debug", message: `${lockName(context)} is up to date` });
      if (values.json) (await import("../output/outcome.js")).printChangesAsJson(cli.terminal, {}, values);
      return;
    }
    if (values.refresh && (values.python || values.platform || values.implementation)) {
      throw usageError("--refresh cannot be combined with --python, --platform or --implementation");
    }
    const [{ lockProject }, { showChanges }] = await Promise.all([
      import("../../operations/dependencies/lock.js"),
      import("../output/summary.js"),
    ]);
    const { changes, wasConflicted } = await lockProject(context, { ...values, strategyChanges });
    if (values.json)
      (await import("../output/outcome.js")).printChangesAsJson(cli.terminal, { locked: changes }, values);
    else if (changes.length > 0 || !wasConflicted) showChanges(cli.terminal, changes, "lock", values.dryRun);
    if (wasConflicted && !values.dryRun)
      cli.terminal.status(`Merged ${lockName(context)}; it is ready for \`git add\``);
  },
});
