/** Imports requirements and metadata from another tool's file. */
import { basename, dirname, join, relative, resolve } from "node:path";
import { type Context, withProject } from "../../engine/context.js";
import { projectInterpreter } from "../../engine/environments/environment.js";
import { lockPath } from "../../engine/read-lockfile.js";
import { withServices } from "../../engine/services/with-services.js";
import { checkFile } from "../../engine/validate.js";
import { type BackendName, withBackend } from "../../formats/backends.js";
import { FOREIGN_LOCKS } from "../../formats/foreign-pins.js";
import { importFlit } from "../../formats/import-flit.js";
import { importPipfile } from "../../formats/import-pipfile.js";
import { importPoetry } from "../../formats/import-poetry.js";
import { importRequirements } from "../../formats/import-requirements.js";
import { importSetup, readSetupArguments } from "../../formats/import-setup.js";
import { type Imported, rebase } from "../../formats/imported.js";
import { mergeImported } from "../../formats/merge-imported.js";
import { readRequirementsFile } from "../../formats/requirements-file.js";
import { mergeTable, readValue, replaceValue } from "../../formats/toml-merge.js";
import { DEFAULT_GROUP } from "../../project/groups.js";
import {
  loadProject,
  PROJECT_FILE,
  type Project,
  pdmSettings,
  projectName,
  rootUrl,
  withText,
} from "../../project/project.js";
import { urlFileName } from "../../standards/link.js";
import { isValidName, normalizeName } from "../../standards/name.js";
import { type RequirementLine, requirementOn } from "../../standards/requirement.js";
import { TpdmError } from "../../support/errors.js";
import { isFile, readIfExists, writeAtomic } from "../../support/files.js";
import { withoutCredentials } from "../../support/redact.js";
import { decodeText, encodeText, readTextFile } from "../../support/text.js";
import { parseToml } from "../../support/toml.js";
import { TomlReader } from "../../support/toml-reader.js";
import { count } from "../../support/words.js";
import { nameOfFolder } from "./init-answers.js";

export const IMPORT_FORMATS = ["pipfile", "poetry", "uv", "flit", "setuppy", "requirements"] as const;
export type ImportFormat = (typeof IMPORT_FORMATS)[number];

export interface ImportOptions {
  readonly format?: ImportFormat | undefined;
  /** The extra, or with `dev` the development group, that takes the file's main requirements. */
  readonly group?: string | undefined;
  readonly dev?: boolean | undefined;
  readonly keepBackend?: boolean | undefined;
  /** Moves a Poetry project to this backend. Without it, Poetry's backend stays. */
  readonly backend?: "pdm-backend" | undefined;
}

const HTTP = /^https?:\/\//i;

/** The files in a directory that have something to import. */
export function importableFiles(root: string): { name: string; path: string; format: ImportFormat }[] {
  return ["Pipfile", PROJECT_FILE, "requirements.in", "requirements.txt", "setup.py", "setup.cfg"].flatMap(
    (name) => {
      const path = join(root, name);
      const isBare = name === "setup.cfg" && !/^\[(metadata|options)\]/m.test(String(readIfExists(path)));
      const format = isFile(path) && !isBare ? detectFormat(path, name) : undefined;
      return format ? [{ name, path, format }] : [];
    },
  );
}

function detectFormat(path: string, place: string): ImportFormat | undefined {
  const name = basename(path);
  if (name === "Pipfile") return "pipfile";
  if (name === "setup.py" || name === "setup.cfg") return "setuppy";
  if (!/\.toml$/i.test(name)) return /\.(py|cfg|lock|json|ya?ml)$/.test(name) ? undefined : "requirements";
  const document = readDocument(path, place);
  const hasFile = (file: string): boolean => isFile(join(dirname(path), file));
  const hasTable = (tool: string): boolean => document.at("tool", tool).exists;
  const usesUv = hasTable("uv") || (name === PROJECT_FILE && (hasFile("uv.lock") || hasFile("uv.toml")));
  // A uv project may keep a table of Poetry or flit for its build backend alone.
  const isPoetryManaged =
    !usesUv || (hasFile("poetry.lock") && !hasFile("uv.lock")) || !document.at("project").exists;
  if (hasTable("poetry") && isPoetryManaged) return "poetry";
  return usesUv ? "uv" : hasTable("flit") ? "flit" : undefined;
}

function readDocument(path: string, place: string): TomlReader {
  const text = readTextFile(path)?.text ?? "";
  return new TomlReader({ place, text }, parseToml(text, place));
}

/** `file` is a path or, for requirements, a URL. The result says what was done. */
export async function importFile(
  context: Context,
  file: string,
  options: ImportOptions = {},
): Promise<string> {
  const { project, cwd, reporter } = context;
  const isRemote = HTTP.test(file);
  const path = isRemote ? file : resolve(cwd, file);
  const place = isRemote ? withoutCredentials(file) : relative(cwd, path) || ".";
  if (options.group !== undefined && !isValidName(options.group)) {
    throw new TpdmError("invalid-group", `"${options.group}" is not the name of a group`);
  }
  if (!isRemote && !readIfExists(path))
    throw new TpdmError("no-file", `cannot import ${place}: there is no such file`);
  const format = options.format ?? (isRemote ? "requirements" : detectFormat(path, place));
  if (!format || (isRemote && format !== "requirements")) throw unknownFormat(path, place);
  if (options.backend && format !== "poetry")
    throw new TpdmError("usage", "--backend applies only to a Poetry project", { exitCode: 2 });
  if (format === "uv") {
    if (options.dev || options.group !== undefined)
      throw new TpdmError("usage", "-d and -G do not apply to a uv project, whose groups stay as they are", {
        exitCode: 2,
      });
    const lines = await (await import("./import-uv-project.js")).importUvProject(context, path);
    return [...lines, ...pinsNotice(context)].join("\n");
  }

  const found = await read(context, format, path, place, options);
  const warnings = [...found.warnings];
  const base = format === "requirements" ? project.root : dirname(path);
  const imported = arrange(found, options, (line) =>
    withName(rebase(line, base, project.root), project, warnings),
  );
  const edited = await edit(context, imported, path === project.path, options, warnings);
  if (
    withoutCredentials(edited.file.text) !== edited.file.text &&
    withoutCredentials(project.file.text) === project.file.text
  ) {
    warnings.push(
      `${PROJECT_FILE} now holds a credential from ${place}; replace it with \${VARIABLE} before you commit`,
    );
  }
  writeAtomic(project.path, encodeText(edited.file));

  for (const { severity, file: name, line, message } of await checkFile(project.path, cwd)) {
    if (severity === "error") warnings.push(`${name}:${line}: ${message}`);
  }
  for (const message of warnings) reporter({ kind: "warning", message });
  const total = [imported.dependencies, ...imported.extras.values(), ...imported.groups.values()].flat()
    .length;
  return [
    `Imported ${count(total, "requirement")} from ${place}`,
    ...(path === project.path && found.backend !== "own"
      ? [`[tool.${format}] is still there; delete it when you no longer need it`]
      : []),
    ...pinsNotice(context),
  ].join("\n");
}

function pinsNotice(context: Context): string[] {
  const lock = FOREIGN_LOCKS.find((name) => isFile(join(context.project.root, name)));
  const isLocked = isFile(lockPath(context));
  return lock && !isLocked ? [`The first \`tpdm lock\` will keep the versions in ${lock}`] : [];
}

function unknownFormat(path: string, place: string): TpdmError {
  return new TpdmError("unknown-format", `cannot tell what there is to import in ${place}`, {
    hint: FOREIGN_LOCKS.includes(basename(path))
      ? "a lockfile needs no import: the first `tpdm lock` keeps its versions"
      : basename(path) === PROJECT_FILE
        ? "it has no [tool.uv], [tool.poetry] or [tool.flit]; a [project] table works as it is"
        : `for a local file, name its format with -f: ${IMPORT_FORMATS.join(", ")}`,
  });
}

async function read(
  context: Context,
  format: Exclude<ImportFormat, "uv">,
  path: string,
  place: string,
  { backend }: ImportOptions,
): Promise<Imported> {
  const { project, cwd, env, signal } = context;
  switch (format) {
    case "pipfile":
      return importPipfile(readDocument(path, place));
    case "poetry":
      return importPoetry(readDocument(path, place), dirname(path), {
        isInPlace: path === project.path,
        // A project elsewhere has no table for Poetry's backend to read.
        switchesBackend:
          backend !== undefined || (path !== project.path && !project.document.at("build-system").exists),
      });
    case "flit":
      return importFlit(readDocument(path, place), dirname(path));
    case "setuppy": {
      const { executable } = await projectInterpreter(context);
      return importSetup(await readSetupArguments(path, executable, { env, signal }), dirname(path));
    }
    case "requirements": {
      const file = await withServices(context, {}, (services) => {
        const fetchText = async (url: string): Promise<string> =>
          decodeText(await (await services()).http.fetchBody(url), url).text;
        return readRequirementsFile(path, { env, cwd, fetchText, keepUrlVariables: true });
      });
      return importRequirements(file, project.root, rootUrl(project));
    }
  }
}

/** Sends the main requirements where the options say, and the editable ones to a development group. */
function arrange(
  found: Imported,
  { group, dev }: ImportOptions,
  prepare: (line: RequirementLine) => RequirementLine[],
): Imported {
  const prepared = (lists: Imported["groups"]): Map<string, RequirementLine[]> =>
    new Map([...lists].map(([name, lines]) => [name, lines.flatMap(prepare)]));
  const [extras, groups] = [prepared(found.extras), prepared(found.groups)];
  const add = (lists: Map<string, RequirementLine[]>, name: string, lines: RequirementLine[]): void => {
    if (lines.length > 0) lists.set(name, [...(lists.get(name) ?? []), ...lines]);
  };
  const named = group && normalizeName(group) !== DEFAULT_GROUP ? group : undefined;
  const main = found.dependencies.flatMap(prepare);
  const forUsers = dev ? [] : main.filter((line) => !line.editable);
  add(groups, (dev && named) || "dev", dev ? main : main.filter((line) => line.editable));
  if (named) add(extras, named, forUsers);
  return { ...found, dependencies: named ? [] : forUsers, extras, groups };
}

/** The standard tables need a name on every requirement, and none for the project itself. */
function withName(line: RequirementLine, project: Project, warnings: string[]): RequirementLine[] {
  const { link } = line;
  if (link?.kind === "path" && link.path === "." && !link.subdirectory) {
    warnings.push(
      "the requirement on the project itself is left out; `tpdm install` installs a project that is a package",
    );
    return [];
  }
  if (line.name || !link) return [line];
  const folder = link.kind === "path" ? resolve(project.root, link.path, link.subdirectory ?? "") : undefined;
  let name: string | undefined = folder && projectName(loadProject(folder, project.root));
  if (!name) {
    const target = link.subdirectory ?? (link.kind === "path" ? link.path : link.url);
    name = urlFileName(target.replace(/\/+$/, "")).replace(/(-v?\d.*)?\.(git|zip|tgz|tar(\.\w+)?)$/, "");
    if (!isValidName(name) || /^(v?\d|main$|master$)/.test(name)) {
      warnings.push(`${target} names no package; write "name @ " before it in ${PROJECT_FILE}`);
      return [line];
    }
    warnings.push(`${target} names no package, so it is taken to be ${name}`);
  }
  const { spelling, name: normal } = requirementOn(name);
  return [{ ...line, spelling, name: normal }];
}

/** Undefined leaves `[build-system]` as it is. */
function nextBackend(
  { document }: Project,
  { backend }: Imported,
  isPackage: boolean,
): BackendName | undefined {
  if (document.at("build-system").exists) return backend === "pdm-backend" ? backend : undefined;
  if (!isPackage) return undefined;
  // Without the table, it is setuptools that builds.
  return backend === "own" ? "setuptools" : "pdm-backend";
}

async function edit(
  context: Context,
  imported: Imported,
  isOwnFile: boolean,
  { keepBackend }: ImportOptions,
  warnings: string[],
): Promise<Project> {
  const { project } = context;
  const own = project.document.at("project");
  const isNameless = !own.at("name").exists && !imported.metadata.name;
  const isPackage =
    !isNameless &&
    (imported.settings.distribution ?? pdmSettings(project).at("distribution").boolean()) !== false;
  const backend = keepBackend || imported.buildSystem ? undefined : nextBackend(project, imported, isPackage);
  const rebuilt = (text: string): string => (backend ? withBackend(text, backend) : text);

  const metadata = isNameless
    ? { ...imported.metadata, name: nameOfFolder(project.root) }
    : imported.metadata;
  // Beside the tool's own table, a [project] without dependencies holds only the placeholders of `init`.
  const clash = isOwnFile && own.at("dependencies").items().length > 0 ? "keep" : "replace";
  const root = rootUrl(withText(project, rebuilt(project.file.text)));
  let text = mergeTable(
    project.file.text,
    ["project"],
    { name: metadata.name, version: metadata.version },
    clash,
  );
  const lacks = (field: string): boolean =>
    readValue(text, ["project", field]) === undefined &&
    ![readValue(text, ["project", "dynamic"]), metadata.dynamic].flat().includes(field);
  if (lacks("version")) {
    text = replaceValue(text, ["project", "version"], "0.1.0");
    if (imported.backend && isPackage) warnings.push("the version could not be read, and is set to 0.1.0");
  }
  if (isNameless) text = mergeTable(text, ["tool", "pdm"], { distribution: false }, "keep");
  text = mergeImported(text, { ...imported, metadata }, root, clash);
  text = rebuilt(text);
  if (isPackage && imported.buildSystem && !project.document.at("build-system").exists)
    text = mergeTable(text, ["build-system"], imported.buildSystem, "keep");

  if (lacks("requires-python")) {
    const { python } = await projectInterpreter(await withProject(context, withText(project, text)));
    text = replaceValue(text, ["project", "requires-python"], `>=${python.join(".")}`);
    context.reporter({ kind: "notice", message: `Set requires-python to ">=${python.join(".")}"` });
  }
  return withText(project, text);
}
