/** Starts a project: its files, its environment, its repository, and its place in a workspace. */
import { chmodSync, existsSync, mkdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { type Context, withProject } from "../../engine/context.js";
import { ensureEnvironment, projectInterpreter } from "../../engine/environments/environment.js";
import { fireHook } from "../../engine/run/hooks.js";
import type { BackendName } from "../../formats/backends.js";
import { addItem } from "../../formats/toml-merge.js";
import {
  findProjectRoot,
  loadProject,
  type Project,
  pdmSettings,
  requiresPython,
  withText,
} from "../../project/project.js";
import { type Interpreter, meetsRequirement, pythonVersion } from "../../python/interpreter.js";
import { licenseProblem } from "../../standards/license/expression.js";
import { findProgram } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { type FileWrite, toPosix, writeAtomic, writeTogether } from "../../support/files.js";
import { capture, lastLines } from "../../support/process.js";
import { encodeText } from "../../support/text.js";
import { listOf } from "../../support/words.js";
import { type Answers, composeProjectFile, defaultAnswers, hasOwnCode, pythonRange } from "./init-answers.js";
import { importName, loadTemplate, renameTemplate, type Template } from "./template.js";
import { usablePythons, usePython } from "./use.js";

/** What the user has said. All that is left out has a default. */
export interface InitRequest {
  readonly template?: string | undefined;
  /** A version, a path or a program's name. */
  readonly python?: string | undefined;
  readonly distribution?: boolean | undefined;
  readonly backend?: BackendName | undefined;
  readonly name?: string | undefined;
  readonly version?: string | undefined;
  readonly license?: string | undefined;
  readonly git: boolean;
  readonly overwrite: boolean;
}

export interface InitPlan extends FinishOptions {
  readonly answers: Answers;
  readonly template: Template;
  /** Replace the files that the directory and the template both have. */
  readonly overwrite: boolean;
}

/** Fills in the defaults, and changes nothing. `loaded` spares a second clone of the request's template. */
export async function proposeProject(
  context: Context,
  request: InitRequest,
  loaded?: Template,
): Promise<InitPlan> {
  const { project } = context;
  const known = await defaultAnswers(context);
  const name = request.name ?? known.name;
  // A file that says how to build belongs to code that is there, wherever that lies.
  const isNew = !project.document.at("build-system").exists && !hasOwnCode(project.root, name);
  const wantsSample = isNew && (request.distribution ?? known.distribution);
  const template =
    loaded ?? (await loadTemplate(context, request.template ?? (wantsSample ? "library" : "minimal")));
  const distribution =
    request.distribution ??
    (known.distribution || pdmSettings(template.project).at("distribution").value === true);

  const parent = enclosingProject(context);
  if (parent && request.python) {
    throw new TpdmError(
      "usage",
      `--python has no effect inside the workspace of ${parent.document.source.place}`,
      {
        hint: "members share the workspace's Python; choose it there with `tpdm use`",
      },
    );
  }
  const interpreter = parent ? undefined : await chosenInterpreter(context, request.python);
  const range =
    known.requiresPython ||
    parent?.document.at("project", "requires-python").string() ||
    pythonRange((interpreter ?? (await projectInterpreter(context))).python, distribution);
  const { backend, version = known.version, license = known.license, git, overwrite } = request;
  const answers = { ...known, name, version, license, requiresPython: range, distribution, backend };
  return { answers, template, interpreter, isPythonChosen: request.python !== undefined, git, overwrite };
}

async function chosenInterpreter(context: Context, wanted: string | undefined): Promise<Interpreter> {
  return wanted
    ? (await usablePythons(context, wanted, { onlyFirst: true }))[0]
    : projectInterpreter(context);
}

/** The project whose workspace a new one here joins: as in PDM, the nearest one above it. */
export function enclosingProject({ project, workspace, isGlobal, cwd }: Context): Project | undefined {
  if (workspace.root.root !== project.root) return workspace.root;
  const above = isGlobal ? undefined : findProjectRoot(dirname(project.root));
  if (!above || above === project.root) return undefined;
  const parent = loadProject(above, cwd);
  // A file that only holds some tool's settings is no project.
  return parent.document.at("project").exists || pdmSettings(parent).at("workspace").exists
    ? parent
    : undefined;
}

/** Writes `pyproject.toml` and the template's files, all or none. */
export async function writeProject(
  context: Context,
  { answers, template, overwrite }: InitPlan,
): Promise<Context> {
  const { root, path, file } = context.project;
  const renamed = renameTemplate(template, answers.name);
  // The workspace's root holds the environment, and so the list of what git ignores.
  const offered = renamed.files.filter((item) => item.path !== ".gitignore" || !enclosingProject(context));
  const files = offered.filter((item) => overwrite || !existsSync(join(root, item.path)));
  const willExist = (name: string): boolean =>
    existsSync(join(root, name)) || files.some((item) => item.path === name);
  const project = withText(
    context.project,
    composeProjectFile(context.project, renamed.text, answers, willExist),
  );

  const writes: FileWrite[] = files.map((item) => ({ path: join(root, item.path), content: item.content }));
  mkdirSync(root, { recursive: true });
  writeTogether([...writes, { path, content: encodeText({ ...file, text: project.file.text }) }]);
  for (const item of files) if (item.executable) chmodSync(join(root, item.path), 0o755);

  const warn = (message: string): void => context.reporter({ kind: "warning", message });
  const kept = offered.filter((item) => !files.includes(item)).map((item) => item.path);
  if (kept.length > 0) context.reporter({ kind: "notice", message: `Kept your ${listOf(kept)}` });
  const problem = answers.license ? licenseProblem(answers.license) : undefined;
  if (problem) warn(`the licence is written as plain text, since ${problem.problem}; ${problem.hint}`);
  const module = importName(answers.name);
  if (/^\d/.test(module) && files.some((item) => item.path.endsWith(".py"))) {
    warn(`Python cannot import a package named ${module}; rename it, or start again with --name`);
  }
  return withProject(context, project);
}

export interface FinishOptions {
  /** Undefined in a workspace, and after another generator has run. */
  readonly interpreter: Interpreter | undefined;
  /** The user named it, so it also takes the place of an environment that is there. */
  readonly isPythonChosen: boolean;
  readonly git: boolean;
}

/** All that follows once the files are there. */
export async function finishProject(
  written: Context,
  { interpreter, isPythonChosen, git }: FinishOptions,
): Promise<Context> {
  const parent = enclosingProject(written);
  const context = parent && written.project.exists ? await joinWorkspace(written, parent) : written;
  if (interpreter && !meetsRequirement(interpreter, requiresPython(context.project))) {
    const message = `Python ${pythonVersion(interpreter)} is outside requires-python, so no environment is created yet`;
    context.reporter({ kind: "warning", message });
  } else if (interpreter && isPythonChosen) {
    // As in PDM, starting a project fires only its own hook.
    await usePython({ ...context, skip: [...context.skip, "post_use"] }, interpreter, { versionFile: false });
  } else if (interpreter) await ensureEnvironment(context, { interpreter });
  if (git && !parent) await startRepository(context);
  await fireHook(context, "post_init");
  return context;
}

async function joinWorkspace(context: Context, parent: Project): Promise<Context> {
  if (context.workspace.root.root === parent.root) return context;
  const member = toPosix(relative(parent.root, context.project.root));
  const text = addItem(parent.file.text, ["tool", "pdm", "workspace", "members"], member);
  writeAtomic(parent.path, encodeText(withText(parent, text).file));
  context.reporter({
    kind: "notice",
    message: `Added ${member} to the workspace in ${parent.document.source.place}`,
  });
  return withProject(context, context.project);
}

/** Whether `init` has a repository to create: git is installed, and none holds the directory yet. */
export function lacksRepository({ project, env }: Context): boolean {
  for (let folder = project.root; !existsSync(join(folder, ".git")); folder = dirname(folder)) {
    if (dirname(folder) === folder) return findProgram("git", env) !== undefined;
  }
  return false;
}

async function startRepository(context: Context): Promise<void> {
  if (!lacksRepository(context)) return;
  const { GIT_DIR: _dir, GIT_WORK_TREE: _tree, ...env } = context.env;
  const { exitCode, output } = await capture("git", ["init", "--quiet"], { env, cwd: context.project.root });
  context.reporter(
    exitCode === 0
      ? { kind: "notice", message: "Created a git repository" }
      : { kind: "warning", message: `git init failed: ${lastLines(output, 1)}` },
  );
}

/** Has Copier or Cookiecutter write the project, with the terminal to itself. */
export async function runGenerator(
  context: Context,
  generator: "copier" | "cookiecutter",
  template: string,
  extra: readonly string[],
): Promise<void> {
  const { cwd, env, signal, project } = context;
  const program = findProgram(generator, env);
  if (!program) {
    throw new TpdmError(
      "program-not-found",
      `--${generator} needs the program ${generator}, which is not on PATH`,
      {
        hint: `install it, as with \`pipx install ${generator}\``,
      },
    );
  }
  const args =
    generator === "copier" ? ["copy", template, project.root] : [template, "--output-dir", project.root];
  const { runChild } = await import("../../scripts/child.js");
  const { code } = await runChild({ program, args: [...args, ...extra], cwd, env }, { signal });
  if (code !== 0)
    throw new TpdmError("generator-failed", `${generator} exited with ${code}`, { exitCode: code });
}
