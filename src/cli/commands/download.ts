/** Declares `tpdm download`. */
import { statSync } from "node:fs";
import { basename } from "node:path";
import { byteSize, count } from "../../support/words.js";
import { defineCommand } from "../args/command.js";
import { groupFlags, lockfileFlag, packageFlag, projectFlags, venvFlag } from "../args/common-flags.js";
import { choice, text, toggle } from "../args/flag.js";

export const command = defineCommand({
  details:
    "tpdm also downloads the build requirements of each sdist and of the project. `tpdm sync --no-index --find-links FOLDER` then needs no network.",
  arguments: { "<folder>": "Where to put the files" },
  flags: {
    ...groupFlags,
    ...packageFlag,
    python: text("--python <version>", "Download the files for this Python, such as 3.12 or 3.13t"),
    platform: text(
      "--platform <name>",
      "Download the files for this platform, such as manylinux_2_28_x86_64 or windows",
    ),
    implementation: choice("--implementation <name>", "Download the files for this Python implementation", [
      "cpython",
      "pypy",
    ]),
    noSelf: toggle("--no-self", "Leave out the project's own build requirements", "PDM_NO_SELF"),
    ...venvFlag,
    ...lockfileFlag,
    ...projectFlags,
  },
  examples: ["download wheels", "download wheels --prod --platform windows --python 3.12"],
  async run(values, [folder = ""], cli) {
    const { downloadProject } = await import("../../operations/export/download.js");
    const context = await cli.open();
    const files = await downloadProject(context, folder, values);
    const fresh = files.filter(({ isNew }) => isNew);
    for (const { path } of fresh) context.reporter({ kind: "debug", message: `Saved ${basename(path)}` });
    const size = byteSize(fresh.reduce((sum, { path }) => sum + statSync(path).size, 0));
    const kept = fresh.length < files.length ? `, which had the other ${files.length - fresh.length}` : "";
    cli.terminal.status(`Downloaded ${count(fresh.length, "file")} (${size}) to ${folder}${kept}`);
  },
});
