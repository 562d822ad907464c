/**
 * Loads a project's `pyproject.toml`. Loading checks only that it is TOML: each part is checked when a command asks
 * for it, so a problem stops only the commands that need that part.
 */
import { dirname, join, relative, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { PROJECT_ROOT_URL } from "../standards/link.js";
import { normalizeName, type PackageName } from "../standards/name.js";
import { ANY_VERSION, intersectSpecifiers, parseSpecifier, type Specifier } from "../standards/specifier.js";
import { TpdmError } from "../support/errors.js";
import { isFile } from "../support/files.js";
import { PLAIN_STYLE, readTextFile, type TextFile } from "../support/text.js";
import { parseToml } from "../support/toml.js";
import { TomlReader } from "../support/toml-reader.js";

export const PROJECT_FILE = "pyproject.toml";

export interface Project {
  readonly root: string;
  /** Of `pyproject.toml`, which need not exist. */
  readonly path: string;
  readonly exists: boolean;
  readonly file: TextFile;
  readonly document: TomlReader;
}

/** The nearest directory at or above `start` that has a `pyproject.toml`. */
export function findProjectRoot(start: string): string | undefined {
  for (let folder = resolve(start); ; folder = dirname(folder)) {
    if (isFile(join(folder, PROJECT_FILE))) return folder;
    if (dirname(folder) === folder) return undefined;
  }
}

/** A directory without the file gives an empty project. Messages name the file as seen from `cwd`. */
export function loadProject(root: string, cwd: string = root): Project {
  const path = join(root, PROJECT_FILE);
  const file = readTextFile(path);
  const project = parseProject(root, file ?? { text: "", style: PLAIN_STYLE }, relative(cwd, path));
  return { ...project, exists: file !== undefined };
}

export function parseProject(root: string, file: TextFile, place: string = PROJECT_FILE): Project {
  const document = new TomlReader({ place, text: file.text }, parseToml(file.text, place));
  return { root, path: join(root, PROJECT_FILE), exists: true, file, document };
}

/** The project as it would be with other text in its file. */
export function withText(project: Project, text: string): Project {
  return parseProject(project.root, { ...project.file, text }, project.document.source.place);
}

export function requireProjectFile(project: Project): void {
  if (!project.exists) {
    throw new TpdmError("no-project", `there is no ${PROJECT_FILE} in ${project.root} or above it`, {
      hint: "run `tpdm init` to start a project here",
    });
  }
  // The root of a workspace may be no project itself.
  if (!project.document.at("project").exists && !pdmSettings(project).at("workspace").exists) {
    const tool = ["Poetry", "uv"].find((name) => project.document.at("tool", name.toLowerCase()).exists);
    throw new TpdmError("no-project", `${project.document.source.place} has no [project] table`, {
      hint: tool
        ? `run \`tpdm import pyproject.toml\` to convert it from ${tool}`
        : "run `tpdm init` to add one",
    });
  }
}

/** `[tool.pdm]` */
export function pdmSettings(project: Pick<Project, "document">): TomlReader {
  return project.document.at("tool", "pdm");
}

export function projectName(project: Project): PackageName | undefined {
  const name = project.document.at("project", "name").string();
  return name ? normalizeName(name) : undefined;
}

/** The Pythons to work with. `[tool.pdm.resolution]` may narrow the range that the project publishes. */
export function requiresPython(project: Project): Specifier {
  const [own = ANY_VERSION, narrower] = [
    project.document.at("project"),
    pdmSettings(project).at("resolution"),
  ]
    .map((table) => table.at("requires-python"))
    .map((field) => (field.exists ? field.parsed("a valid version specifier", parseSpecifier) : undefined));
  return narrower ? intersectSpecifiers([own, narrower]) : own;
}

/** Whether the project is a package that is installed into its own environment. */
export function isDistribution(project: Project): boolean {
  if (!projectName(project)) return false;
  const legacy = pdmSettings(project).at("package-type").string();
  return legacy ? legacy === "library" : (pdmSettings(project).at("distribution").boolean() ?? true);
}

/** How a requirement must name the project's directory for its build backend to understand it. */
export function rootUrl(project: Project): string {
  const backend = project.document.at("build-system", "build-backend").string();
  if (backend === "hatchling.build") return "{root:uri}";
  const isLiteral = backend === "setuptools.build_meta" || backend === "flit_core.buildapi";
  return isLiteral ? pathToFileURL(project.root).href : PROJECT_ROOT_URL;
}

/** A directory that is treated as having no project, whatever it holds. */
export function absentProject(root: string): Project {
  return { ...parseProject(root, { text: "", style: PLAIN_STYLE }), exists: false };
}
