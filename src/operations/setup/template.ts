/**
 * Loads a project template from the built-in ones, a directory or a git repository, and gives it the project's name.
 */
import { lstatSync, mkdtempSync, readFileSync, realpathSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { Context } from "../../engine/context.js";
import { PROJECT_FILE, type Project, parseProject } from "../../project/project.js";
import { normalizeName } from "../../standards/name.js";
import { expandHome } from "../../support/environment.js";
import { TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { isFile, isFolder, isInside, listFolder, removeTree } from "../../support/files.js";
import { capture, lastLines } from "../../support/process.js";
import { decodeText } from "../../support/text.js";
import { didYouMean, listOf } from "../../support/words.js";
import { builtInFiles } from "./built-in-templates.js";

export const BUILT_IN_TEMPLATES = {
  minimal: "only pyproject.toml; not a package",
  library: "a package under src/, with tests",
  application: "a package with a command",
} as const;

export interface TemplateFile {
  /** With forward slashes. */
  readonly path: string;
  readonly content: Buffer;
  readonly executable: boolean;
}

export interface Template {
  readonly project: Project;
  /** All but `pyproject.toml`. */
  readonly files: readonly TemplateFile[];
}

const NAMED_TEMPLATE_PREFIX = "https://github.com/pdm-project/template-";
const LEFT_OUT = /^(\.git|\.hg|\.svn|\.venv|\.pdm-python|__pycache__|__pypackages__|.*\.pyc)$/;

export async function loadTemplate(context: Context, reference: string): Promise<Template> {
  const name = reference === "default" ? "library" : reference;
  if (Object.hasOwn(BUILT_IN_TEMPLATES, name)) {
    const files = Object.entries(builtInFiles(name)).map(([path, text]) => ({
      path,
      content: Buffer.from(text),
      executable: false,
    }));
    return toTemplate(context.cwd, files, name);
  }
  if (/^[a-z][\w+.-]*:\/\/|^\w+@[\w.-]+:/i.test(name)) return cloneTemplate(context, name);
  const folder = resolve(context.cwd, expandHome(name, context.env));
  if (isFolder(folder)) return readTemplate(context, folder, name);

  const builtIn = Object.keys(BUILT_IN_TEMPLATES);
  const slip = didYouMean(name, builtIn);
  if (!slip && /^\w[\w-]*(@[\w.-]+)?$/.test(name))
    return cloneTemplate(context, NAMED_TEMPLATE_PREFIX + name);
  throw new TpdmError("no-template", `there is no template ${name}`, {
    hint: slip ?? `give a directory, a git URL, ${listOf(builtIn, "or")}`,
  });
}

async function cloneTemplate(context: Context, reference: string): Promise<Template> {
  const [, url = reference, branch] = /^(.*:\/\/[^/]*\/[^@]*|\w+@[\w.-]+:[^@]*)@(.+)$/.exec(reference) ?? [];
  if (context.offline && !url.startsWith("file:")) {
    throw new TpdmError("offline", `cannot clone the template ${url} while offline`);
  }
  // Inside a git hook these point at the user's own repository.
  const { GIT_DIR: _dir, GIT_WORK_TREE: _tree, GIT_INDEX_FILE: _index, ...inherited } = context.env;
  const folder = mkdtempSync(join(tmpdir(), "tpdm-template-"));
  try {
    const flags = ["--quiet", "--recursive", "--depth=1", ...(branch ? [`--branch=${branch}`] : [])];
    const { exitCode, output } = await reportStage(context.reporter, "Cloning the template", () =>
      capture("git", ["clone", ...flags, "--", url.replace(/^git\+/, ""), folder], {
        env: { ...inherited, GIT_TERMINAL_PROMPT: "0" },
        signal: context.signal,
      }),
    );
    if (exitCode === 0) return readTemplate(context, folder, url);
    throw new TpdmError("no-template", `cannot clone the template ${reference}`, {
      detail: lastLines(output, 5),
    });
  } finally {
    removeTree(folder);
  }
}

function readTemplate(context: Context, folder: string, shown: string): Template {
  const root = realpathSync.native(folder);
  const files: TemplateFile[] = [];
  const visit = (prefix: string): void => {
    for (const name of listFolder(join(root, prefix)).filter((entry) => !LEFT_OUT.test(entry))) {
      const path = prefix + name;
      const source = join(root, path);
      if (lstatSync(source).isDirectory()) visit(`${path}/`);
      else if (isFile(source) && isInside(root, realpathSync.native(source))) {
        files.push({
          path,
          content: readFileSync(source),
          executable: (statSync(source).mode & 0o100) !== 0,
        });
      } else {
        context.reporter({
          kind: "warning",
          message: `${path} is left out: it is not a file of the template`,
        });
      }
    }
  };
  // Looking first spares a walk through a large directory that was named by mistake.
  if (isFile(join(root, PROJECT_FILE))) visit("");
  return toTemplate(root, files, shown);
}

function toTemplate(root: string, files: readonly TemplateFile[], shown: string): Template {
  const main = files.find((file) => file.path === PROJECT_FILE);
  if (!main) {
    throw new TpdmError("invalid-template", `the template ${shown} has no ${PROJECT_FILE}`, {
      hint: "for a Copier or Cookiecutter template, use `tpdm init --copier` or `--cookiecutter`",
    });
  }
  const place = `${shown}/${PROJECT_FILE}`;
  const project = parseProject(root, decodeText(main.content, place), place);
  project.document.at("project", "name").requiredString();
  return { project, files: files.filter((file) => file !== main) };
}

export function importName(name: string): string {
  return normalizeName(name).replaceAll("-", "_");
}

/** The template with `name` in place of its own, in its paths, its code and its documents. */
export function renameTemplate(template: Template, name: string): { text: string; files: TemplateFile[] } {
  const own = template.project.document.at("project", "name").requiredString();
  const [ownModule, module] = [importName(own), importName(name)];
  const literal = (text: string): string => text.replace(/[^\w]/g, "\\$&");
  const inCode = (text: string): string =>
    text.replace(new RegExp(`\\b${literal(ownModule)}\\b`, "g"), module);
  const inProse = (text: string): string =>
    text.replace(new RegExp(`\\b(?:${literal(own)}|${literal(ownModule)})\\b`, "g"), (word, at: number) => {
      if (own !== ownModule) return word === own ? name : module;
      // The project and its module have the same name here, so only the surrounding text tells which is meant.
      const isModule =
        /^[.:]\w/.test(text.slice(at + word.length, at + word.length + 2)) ||
        /(import |from |-m |src\/)$/.test(text.slice(Math.max(0, at - 7), at));
      return isModule ? module : name;
    });

  const files = template.files.map((file): TemplateFile => {
    const path = file.path
      .split("/")
      .map((part) => (part.replace(/\.pyi?$/, "") === ownModule ? inCode(part) : part))
      .join("/");
    const rename = /\.pyi?$/.test(path) ? inCode : /\.(md|rst)$/.test(path) ? inProse : undefined;
    // Names are ASCII, and Latin-1 carries every other byte through unchanged.
    const content = rename ? Buffer.from(rename(file.content.toString("latin1")), "latin1") : file.content;
    return { ...file, path, content };
  });
  return { text: inProse(template.project.file.text), files };
}
