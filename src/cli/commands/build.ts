/** Declares `tpdm build`. */
import { relative } from "node:path";
import { buildProject } from "../../operations/publish/build.js";
import { defineCommand } from "../args/command.js";
import { buildFlags, projectFlags, skipFlag } from "../args/common-flags.js";
import { text, toggle } from "../args/flag.js";

export const command = defineCommand({
  details: "The wheel is built from the sdist, unless --no-sdist is given.",
  flags: {
    noSdist: toggle("--no-sdist", "Build only the wheel"),
    noWheel: toggle("--no-wheel", "Build only the sdist"),
    dest: text("-d, --dest <folder>", "Put them in this folder of the project (default: dist)"),
    noClean: toggle("--no-clean", "Keep the files of earlier builds"),
    ...buildFlags,
    ...skipFlag,
    project: projectFlags.project,
  },
  examples: ["build", "build --no-sdist -d wheels -C--build-number=2"],
  async run(values, _args, cli) {
    const paths = await buildProject(await cli.open(), values);
    if (paths.length === 0) cli.terminal.status("--no-sdist and --no-wheel leave nothing to build");
    for (const path of paths) cli.terminal.status(`Built ${relative(cli.cwd, path)}`);
  },
});
