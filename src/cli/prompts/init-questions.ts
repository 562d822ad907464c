/** Asks the questions of `init` and `new`, except those that a flag has already answered. */
import { confirm, select, text } from "@clack/prompts";
import type { Context } from "../../engine/context.js";
import { findPythons } from "../../engine/environments/interpreters.js";
import { BACKEND_NAMES, type BackendName, backendOf } from "../../formats/backends.js";
import { importableFiles, importFile } from "../../operations/setup/import.js";
import {
  enclosingProject,
  type InitPlan,
  type InitRequest,
  lacksRepository,
  proposeProject,
} from "../../operations/setup/init.js";
import {
  type Answers,
  answerProblem,
  isPackageAlready,
  type TextAnswer,
} from "../../operations/setup/init-answers.js";
import { BUILT_IN_TEMPLATES } from "../../operations/setup/template.js";
import { requiresPython } from "../../project/project.js";
import { type Interpreter, meetsRequirement, pythonVersion } from "../../python/interpreter.js";
import type { Cli } from "../args/command.js";
import { answered } from "./prompts.js";

export async function askForPlan(context: Context, request: InitRequest): Promise<InitPlan> {
  // A container's terminal may report no size, and the prompts would then wrap after every character.
  process.stdout.columns ||= 80;
  process.stdout.rows ||= 24;
  const isOpen = request.template === undefined && request.distribution === undefined;
  const kind = {
    template: isOpen && !context.project.exists ? await askTemplate() : request.template,
    distribution: isOpen && context.project.exists ? await askDistribution(context) : request.distribution,
  };
  const first = await proposeProject(context, { ...request, ...kind });
  const python =
    first.interpreter && !request.python ? await askPython(context, first.interpreter) : undefined;
  const plan = python
    ? await proposeProject(context, { ...request, ...kind, python }, first.template)
    : first;

  const ask = async (field: TextAnswer, message: string, isAsked = true): Promise<string> => {
    const defaultValue = plan.answers[field];
    if (!isAsked) return defaultValue;
    const validate = (typed = ""): string | undefined => answerProblem(field, typed.trim() || defaultValue);
    return (
      answered(await text({ message, placeholder: defaultValue, defaultValue, validate })).trim() ||
      defaultValue
    );
  };
  const isPackage = plan.answers.distribution;
  const answers: Answers = {
    distribution: isPackage,
    name: await ask("name", "Project name", request.name === undefined),
    version: await ask("version", "Version", request.version === undefined && plan.answers.version !== ""),
    description: await ask("description", "Description", isPackage),
    backend: request.backend ?? (isPackage ? await askBackend(context, plan) : undefined),
    license: await ask("license", "Licence (SPDX name)", request.license === undefined),
    author: await ask("author", "Author's name"),
    email: await ask("email", "Author's e-mail address"),
    requiresPython: await ask("requiresPython", "Python versions (* allows any)"),
  };
  const canAsk = plan.git && !enclosingProject(context) && lacksRepository(context);
  return {
    ...plan,
    answers,
    git: canAsk && answered(await confirm({ message: "Create a git repository?" })),
  };
}

export async function offerImport(cli: Cli, context: Context): Promise<void> {
  const files = importableFiles(context.project.root);
  if (files.length === 0) return;
  const options = files.map(({ name, format }, value) => ({ value, label: name, hint: format }));
  const message = "Import the requirements of another tool?";
  const chosen =
    files[answered(await select({ message, options: [...options, { value: -1, label: "Not now" }] }))];
  if (!chosen) return;
  cli.terminal.status(await importFile(context, chosen.path, { format: chosen.format, keepBackend: true }));
}

async function askTemplate(): Promise<string> {
  const options = Object.entries(BUILT_IN_TEMPLATES).map(([value, hint]) => ({ value, hint }));
  return answered(await select({ message: "Kind of project", options }));
}

async function askDistribution(context: Context): Promise<boolean> {
  const initialValue = isPackageAlready(context.project);
  return answered(
    await confirm({ message: "Is the project a package, to build and install?", initialValue }),
  );
}

async function askPython(context: Context, proposed: Interpreter): Promise<string | undefined> {
  const others: Interpreter[] = [];
  for await (const found of findPythons(context)) {
    const isOther = found.executable !== proposed.executable;
    if (isOther && meetsRequirement(found, requiresPython(context.project))) others.push(found);
  }
  if (others.length === 0) return undefined;
  const options = [proposed, ...others].map((found) => ({
    value: found.executable,
    label: `${found.implementation} ${pythonVersion(found)}`,
    hint: found.executable,
  }));
  const chosen = answered(await select({ message: "Python", options, maxItems: 10 }));
  return chosen === proposed.executable ? undefined : chosen;
}

/** A backend that `init` does not offer is kept without a question. */
async function askBackend({ project }: Context, { template }: InitPlan): Promise<BackendName | undefined> {
  const [module] = [project, template.project].flatMap(
    ({ document }) => document.at("build-system", "build-backend").string() ?? [],
  );
  const initialValue = module === undefined ? "pdm-backend" : backendOf(module);
  if (!initialValue) return undefined;
  const options = BACKEND_NAMES.map((value) => ({ value }));
  return answered(await select<BackendName>({ message: "Build backend", options, initialValue }));
}
