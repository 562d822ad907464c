/** Declares `tpdm build`. */
import { relative } from "node:path";
import { buildProject, distFolder, projectsToBuild } from "../../operations/publish/build.js";
import { defineCommand } from "../args/command.js";
import { buildFlags, projectFlags, skipFlag } from "../args/common-flags.js";
import { repeated, text, toggle, usageError } from "../args/flag.js";

export const command = defineCommand({
  details:
    "The wheel is built from the sdist, unless --no-sdist is given. Each member of a workspace is built into its own dist directory, unless --dest names one for all.",
  flags: {
    noSdist: toggle("--no-sdist", "Build only the wheel"),
    noWheel: toggle("--no-wheel", "Build only the sdist"),
    dest: text("-d, --dest <folder>", "Put the files in this directory of the project (default: dist)"),
    noClean: toggle("--no-clean", "Keep the files of earlier builds"),
    packages: repeated("--package <name>", "Build this member of the workspace; may be repeated"),
    allPackages: toggle("--all-packages", "Build each project of the workspace that is a package"),
    ...buildFlags,
    ...skipFlag,
    project: projectFlags.project,
  },
  examples: ["build", "build --no-sdist -d wheels -C--build-number=2", "build --all-packages -d dist"],
  async run(values, _args, cli) {
    const { packages, allPackages } = values;
    if (allPackages && packages.length > 0)
      throw usageError("--all-packages and --package cannot be used together");
    const context = await cli.open();
    const dest = values.dest && distFolder(context.project, values.dest);
    const projects =
      allPackages || packages.length > 0 ? projectsToBuild(context, packages) : [context.project];
    for (const project of projects) {
      const own = project === context.project ? context : await cli.open({ project: project.root });
      for (const path of await buildProject(own, { ...values, dest }))
        cli.terminal.status(`Built ${relative(cli.cwd, path)}`);
    }
    if (values.noSdist && values.noWheel)
      cli.terminal.status("--no-sdist and --no-wheel leave nothing to build");
  },
});
