/** Declares the flags that `init` and `new` share, and turns those flags and the answers into a project. */
import { mkdirSync, rmdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Context } from "../../engine/context.js";
import { BACKEND_NAMES } from "../../formats/backends.js";
import { finishProject, proposeProject, writeProject } from "../../operations/setup/init.js";
import { answerProblem } from "../../operations/setup/init-answers.js";
import { isInside, listFolder } from "../../support/files.js";
import type { Cli } from "../args/command.js";
import { skipFlag } from "../args/common-flags.js";
import { choice, text, toggle, usageError, type ValuesOf } from "../args/flag.js";

export const startFlags = {
  nonInteractive: toggle(
    "-n, --non-interactive",
    "Ask no questions, and use the defaults",
    "PDM_NON_INTERACTIVE",
  ),
  python: text("--python <python>", "Use this Python: a version or a path"),
  distribution: toggle("--dist, --lib", "Make the project a package that can be built"),
  backend: choice("--backend <name>", "Make a package with this build backend", BACKEND_NAMES),
  license: text("--license <expression>", "The licence, as an SPDX expression"),
  name: text("--name <name>", "The project's name, instead of the directory's"),
  version: text("--project-version <version>", "The project's version"),
  noGit: toggle("--no-git", "Create no git repository"),
  overwrite: toggle("-r, --overwrite", "Let the template replace existing files"),
  ...skipFlag,
};

export const TEMPLATE_HELP =
  "minimal, library, application, a directory, or a git URL with an optional @branch";

export async function startProject(
  cli: Cli,
  context: Context,
  values: ValuesOf<typeof startFlags>,
  template: string | undefined,
): Promise<void> {
  for (const field of ["name", "version"] as const) {
    const problem = values[field] === undefined ? undefined : answerProblem(field, values[field]);
    if (problem) throw usageError(problem);
  }
  const distribution = values.distribution || values.backend ? true : undefined;
  const request = { ...values, template, distribution, git: !values.noGit };
  const propose = cli.interactive ? (await import("./init-questions.js")).askForPlan : proposeProject;
  const plan = await propose(context, request);
  const written = await writeProject(context, plan);
  const { place } = written.project.document.source;
  cli.terminal.status(`${context.project.exists ? "Updated" : "Created"} ${place} for ${plan.answers.name}`);
  const finished = await finishProject(written, plan);
  if (cli.interactive) await (await import("./init-questions.js")).offerImport(cli, finished);
}

/** Opens the project in this very directory, not one above it. A directory made for work that fails is removed. */
export async function inFolder(
  cli: Cli,
  folder: string | undefined,
  work: (context: Context) => Promise<void>,
): Promise<void> {
  const project = folder && resolve(cli.cwd, folder);
  const created = project && mkdirSync(project, { recursive: true });
  try {
    await work(await cli.open({ project }));
  } catch (error) {
    if (created && listFolder(project).length === 0) {
      for (let empty = project; isInside(created, empty); empty = dirname(empty)) {
        if (listFolder(empty).length === 0) rmdirSync(empty);
      }
    }
    throw error;
  }
}
