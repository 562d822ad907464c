/** Defines the answers that `init` needs, works out their defaults, and writes them into `pyproject.toml`. */
import { basename, join } from "node:path";
import type { Context } from "../../engine/context.js";
import { type BackendName, withBackend } from "../../formats/backends.js";
import { addItem, mergeTable, readValue, replaceValue } from "../../formats/toml-merge.js";
import { PROJECT_FILE, type Project } from "../../project/project.js";
import { isEmailAddress } from "../../project/validation/people.js";
import { licenseProblem } from "../../standards/license/expression.js";
import { isValidName } from "../../standards/name.js";
import { diagnoseSpecifier, tryParseSpecifier } from "../../standards/specifier.js";
import { tryParseVersion } from "../../standards/version.js";
import { findProgram } from "../../support/environment.js";
import { isFile, isFolder } from "../../support/files.js";
import { capture } from "../../support/process.js";
import { isTable, parseToml, type TomlValue } from "../../support/toml.js";
import { importName } from "./template.js";

/** An empty text leaves its field out, or as the project has it. */
export interface Answers {
  readonly name: string;
  readonly version: string;
  readonly description: string;
  readonly license: string;
  readonly author: string;
  readonly email: string;
  /** `*` allows any. */
  readonly requiresPython: string;
  readonly distribution: boolean;
  /** Undefined keeps the project's, else the template's, else takes pdm-backend. */
  readonly backend: BackendName | undefined;
}

export type TextAnswer = Exclude<keyof Answers, "distribution" | "backend">;

/** Why an answer cannot be used, if it cannot. */
export function answerProblem(field: TextAnswer, text: string): string | undefined {
  if (field === "name" && !isValidName(text)) {
    return `"${text}" is not a project name: use letters and digits, with "-", "_" or "." between them`;
  }
  if (text === "") return undefined;
  if (field === "version" && !tryParseVersion(text)) return `"${text}" is not a version, such as 0.1.0`;
  if (field === "email" && !isEmailAddress(text)) return `"${text}" is not an e-mail address`;
  if (field === "requiresPython" && text !== "*" && !tryParseSpecifier(text)) {
    return [`"${text}" is not a version specifier`, diagnoseSpecifier(text).hint].filter(Boolean).join("; ");
  }
  return undefined;
}

export function nameOfFolder(root: string): string {
  const plain = basename(root).normalize("NFKD").replace(/\p{M}/gu, "");
  return plain.replace(/[^\w.-]+/g, "-").replace(/^[._-]+|[._-]+$/g, "") || "project";
}

/** Whether sample code would only get in the way of what the directory holds. */
export function hasOwnCode(root: string, name: string): boolean {
  const module = join(root, importName(name));
  return isFolder(join(root, "src")) || isFile(join(module, "__init__.py")) || isFile(`${module}.py`);
}

export function isPackageAlready({ document }: Project): boolean {
  const isBuilt = document.at("build-system").exists;
  return document.at("tool", "pdm", "distribution").boolean() ?? isBuilt;
}

export function pythonRange(python: readonly number[], distribution: boolean): string {
  return distribution ? `>=${python.join(".")}` : `==${python.join(".")}.*`;
}

/** What the project says already; for the rest, its directory's name and git's user. */
export async function defaultAnswers(context: Context): Promise<Answers> {
  const { document, root } = context.project;
  const metadata = document.at("project");
  const isDynamic = (key: string): boolean => metadata.at("dynamic").strings().includes(key);
  const author = metadata.at("authors", 0);
  const git = author.exists || isDynamic("authors") ? undefined : await gitUser(context);
  return {
    name: metadata.at("name").string() || nameOfFolder(root),
    version: metadata.at("version").string() ?? (isDynamic("version") ? "" : "0.1.0"),
    description: metadata.at("description").string() ?? "",
    // Code that is there already must not get a licence that nobody chose.
    license: context.project.exists ? licenseText(metadata.at("license").value) : "MIT",
    author: author.at("name").string() ?? git?.name ?? "",
    email: author.at("email").string() ?? git?.email ?? "",
    requiresPython: metadata.at("requires-python").string() ?? "",
    distribution: isPackageAlready(context.project),
    backend: undefined,
  };
}

function licenseText(license: TomlValue | undefined): string {
  const text = isTable(license) ? license.text : license;
  return typeof text === "string" ? text : "";
}

async function gitUser({ env, cwd }: Context): Promise<{ name: string; email: string } | undefined> {
  if (!findProgram("git", env)) return undefined;
  const setting = async (key: string): Promise<string> =>
    (await capture("git", ["config", key], { env, cwd })).stdout.trim();
  const [name, email] = await Promise.all([setting("user.name"), setting("user.email")]);
  return { name, email: isEmailAddress(email) ? email : "" };
}

/** The project's file, filled in from the template's and then from the answers. */
export function composeProjectFile(
  project: Project,
  templateText: string,
  answers: Answers,
  willExist: (path: string) => boolean,
): string {
  let text = project.file.text.trim()
    ? mergeTable(project.file.text, [], parseToml(templateText, PROJECT_FILE), "keep")
    : templateText;
  const own = project.document.at("project");
  const field = (key: string): TomlValue | undefined => readValue(text, ["project", key]);
  const set = (key: string, value: TomlValue | undefined): void => {
    text = replaceValue(text, ["project", key], value);
  };

  set("name", answers.name);
  if (answers.version) set("version", answers.version);
  if (answers.description) set("description", answers.description);
  if (answers.requiresPython)
    set("requires-python", answers.requiresPython === "*" ? undefined : answers.requiresPython);
  if (!answers.license) set("license", own.at("license").value);
  else if (answers.license !== licenseText(own.at("license").value)) {
    set("license", licenseProblem(answers.license) ? { text: answers.license } : answers.license);
  }
  const person = { name: answers.author || undefined, email: answers.email || undefined };
  if (own.at("authors", 0).exists) text = mergeTable(text, ["project", "authors", 0], person, "replace");
  else {
    set("authors", []);
    if (person.name || person.email) text = addItem(text, ["project", "authors"], person);
  }
  if (field("dependencies") === undefined) set("dependencies", []);
  const readme = field("readme");
  if (!own.at("readme").exists && typeof readme === "string" && !willExist(readme)) set("readme", undefined);
  for (const key of [field("dynamic") ?? []].flat()) {
    if (typeof key === "string" && !own.at(key).exists) set(key, undefined);
  }

  const hasBackend = readValue(text, ["build-system"]) !== undefined;
  if (answers.distribution && (answers.backend || !hasBackend)) {
    text = withBackend(text, answers.backend ?? "pdm-backend");
  } else if (!answers.distribution && !project.document.at("build-system").exists) {
    text = replaceValue(text, ["build-system"], undefined);
  }
  return replaceValue(text, ["tool", "pdm", "distribution"], answers.distribution);
}
