/** Declares `tpdm init`. */
import { finishProject, runGenerator } from "../../operations/setup/init.js";
import { listOf } from "../../support/words.js";
import { defineCommand } from "../args/command.js";
import { projectFlags } from "../args/common-flags.js";
import { either, longNames, usageError } from "../args/flag.js";
import { inFolder, startFlags, startProject, TEMPLATE_HELP } from "../prompts/start-project.js";

const BUILT_IN_ONLY = [
  "python",
  "distribution",
  "backend",
  "license",
  "name",
  "version",
  "overwrite",
] as const;

export const command = defineCommand({
  details: "On a terminal, tpdm asks questions. If a pyproject.toml exists, tpdm adds only what it lacks.",
  arguments: { "[template]": TEMPLATE_HELP, "[arguments...]": "Arguments for Copier or Cookiecutter" },
  flags: {
    ...startFlags,
    generator: either(
      ["--copier", "copier", "Have Copier write the project"],
      ["--cookiecutter", "cookiecutter", "Have Cookiecutter write the project"],
    ),
    ...projectFlags,
  },
  // Flags after the template belong to Copier or Cookiecutter only. Otherwise the -n of `init library -n` is tpdm's.
  passThrough: process.argv.some((word) => word === "--copier" || word === "--cookiecutter"),
  examples: ["init", "init -n --lib --backend hatchling", "init application --python 3.12"],
  async run(values, [template, ...extra], cli) {
    const { generator } = values;
    if (!generator && extra.length > 0) {
      throw usageError(`unexpected argument "${extra[0]}"`, "to name a directory, use `tpdm new`");
    }
    if (generator && !template) throw usageError(`--${generator} needs a template`);
    const unused = BUILT_IN_ONLY.filter((field) => generator && values[field]).flatMap((field) =>
      startFlags[field].spellings.flatMap(longNames).slice(0, 1),
    );
    if (unused.length > 0) throw usageError(`--${generator} cannot be used with ${listOf(unused, "or")}`);

    await inFolder(cli, values.project ?? (values.global ? undefined : "."), async (context) => {
      if (!generator || !template) return startProject(cli, context, values, template);
      await runGenerator(context, generator, template, extra);
      const generated = await cli.open({ project: context.project.root });
      await finishProject(generated, { interpreter: undefined, isPythonChosen: false, git: !values.noGit });
    });
  },
});
