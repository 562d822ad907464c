/** `tpdm export` writes the lockfile in a format for other tools. */
import { basename, dirname, resolve } from "node:path";
import { exportPylock, exportRequirements } from "../../engine/packages/export-lock.js";
import { lockPath } from "../../engine/read-lockfile.js";
import { formatForPath } from "../../lockfile/lock-file.js";
import { writeAtomic } from "../../support/files.js";
import { defineCommand } from "../args/command.js";
import { groupFlags, lockfileFlag, noLocalFlag, packageFlag, projectFlags } from "../args/common-flags.js";
import { choice, either, text, toggle, usageError } from "../args/flag.js";

export const command = defineCommand({
  details: "If you select no groups, tpdm exports every group in the lockfile.",
  flags: {
    format: choice("-f, --format <format>", "The format to write (default: requirements)", [
      "requirements",
      "pylock",
      "cyclonedx",
    ]),
    output: text("-o, --output <file>", "Write to this file instead of standard output"),
    ...groupFlags,
    ...packageFlag,
    ...noLocalFlag,
    noHashes: toggle("--no-hashes, --without-hashes", "Leave out the files' hashes"),
    noMarkers: toggle("--no-markers", "Write only what this Python and platform need, without markers"),
    noExtras: toggle("--no-extras", "Write a[x] as a; what the extra needs is still listed"),
    fromProject: toggle("--pyproject", "Write the ranges in pyproject.toml instead of the locked versions"),
    expandVariables: toggle("--expandvars", "Fill in environment variables, credentials too"),
    self: either(
      ["--self", "plain", "Add the project itself"],
      ["--editable-self", "editable", "Add the project itself, as editable"],
    ),
    ...lockfileFlag,
    ...projectFlags,
  },
  examples: [
    "export --prod -o requirements.txt",
    "export -G docs --no-hashes",
    "export --package api --prod --no-local",
    "export -f pylock -o pylock.toml",
    "export -f cyclonedx --prod -o bom.json",
  ],
  async run(values, _args, cli) {
    const output = values.output && values.output !== "-" ? resolve(cli.cwd, values.output) : undefined;
    const isPylock = values.format
      ? values.format === "pylock"
      : output && formatForPath(output, "pdm") === "pylock";
    if (isPylock && values.fromProject) throw usageError("--pyproject cannot be used with the pylock format");
    const isSbom = values.format ? values.format === "cyclonedx" : output?.endsWith(".cdx.json");
    const installerFlag = Object.entries({
      "--no-hashes": values.noHashes,
      "--no-markers": values.noMarkers,
      "--no-extras": values.noExtras,
      "--no-local": values.noLocal,
      "--pyproject": values.fromProject,
      "--expandvars": values.expandVariables,
      "--self": values.self === "plain",
      "--editable-self": values.self === "editable",
    }).find(([, isGiven]) => isGiven)?.[0];
    if (isSbom && installerFlag)
      throw usageError(`${installerFlag} cannot be used with the cyclonedx format`);
    if (values.noLocal && values.self)
      throw usageError("--no-local leaves out the project, so it cannot be added too");
    const context = await cli.open();
    if (output === lockPath(context) || output === context.project.path)
      throw usageError(
        `the export would overwrite the project's own ${basename(output)}`,
        "give -o another file",
      );
    if (isPylock && values.noHashes)
      context.reporter({ kind: "warning", message: "a pylock.toml must have hashes, so they are kept" });

    if (isSbom) {
      const sbom = await (await import("../../operations/export/sbom.js")).exportCycloneDx(context, values);
      return output ? writeAtomic(output, `${sbom}\n`) : cli.terminal.print(sbom);
    }
    const options = { ...values, selection: values };
    const content = isPylock
      ? await exportPylock(context, options, output && dirname(output))
      : await exportRequirements(context, options);
    if (output) writeAtomic(output, content);
    else cli.terminal.print(content);
  },
});
