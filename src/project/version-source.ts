/** Finds where a project's version is written, by the rules of its build backend, so that it can be read and changed. */
import { join, resolve } from "node:path";
import { TpdmError } from "../support/errors.js";
import { isFile } from "../support/files.js";
import { encodeText, readTextFile } from "../support/text.js";
import type { TomlReader } from "../support/toml-reader.js";
import { type Project, pdmSettings } from "./project.js";
import { setValue } from "./toml-edit.js";

export type VersionSource =
  | {
      readonly kind: "written";
      readonly path: string;
      /** Undefined if the project has no version yet. */
      readonly text: string | undefined;
      /** The file's bytes with another version, and no other difference. */
      withVersion(version: string): Buffer;
    }
  /** `by` names the setting or tool that decides the version. */
  | { readonly kind: "git" | "computed"; readonly by: string };

const GIT_PLUGINS =
  /^(setuptools[-_.](scm|git[-_.]versioning)|versioningit|versioneer|flit[-_.]scm|poetry[-_.]dynamic[-_.]versioning)\b/i;

export function findVersionSource(project: Project): VersionSource {
  const { document } = project;
  const field = document.at("project", "version");
  if (field.exists || !document.at("project", "dynamic").strings().includes("version"))
    return inProjectFile(project, field);

  const backend = document.at("build-system", "build-backend").string() ?? "";
  const tool = document.at("tool");
  const pdm = pdmSettings(project).at("version");
  if (pdm.exists && /^(pdm\.|$)/.test(backend)) return fromPdm(project, pdm);
  if (backend.startsWith("hatchling.")) return fromHatch(project, tool.at("hatch", "version"));
  const plugin = document
    .at("build-system", "requires")
    .strings()
    .map((line) => GIT_PLUGINS.exec(line)?.[0])
    .find(Boolean);
  const setuptools = tool.at("setuptools");
  if (
    /^(setuptools\.|$)/.test(backend) &&
    setuptools.at("dynamic", "version").exists &&
    !tool.at("setuptools_scm").exists
  )
    return fromSetuptools(project, setuptools);
  if (plugin) return { kind: "git", by: plugin };
  if (backend.startsWith("poetry.") && tool.at("poetry", "version").exists)
    return inProjectFile(project, tool.at("poetry", "version"));
  if (backend.startsWith("flit_core.")) {
    const name = tool.at("flit", "module", "name").string() ?? document.at("project", "name").string() ?? "";
    return inModule(project, `${name.replaceAll("-", "_")}.__version__`, {});
  }
  return { kind: "computed", by: `the build backend ${backend}`.trimEnd() };
}

function inProjectFile({ path, file }: Project, field: TomlReader): VersionSource {
  return {
    kind: "written",
    path,
    text: field.string(),
    withVersion: (version) => encodeText({ ...file, text: setValue(file.text, field.path, version) }),
  };
}

function fromPdm(project: Project, table: TomlReader): VersionSource {
  const source = table.at("source").string();
  const by = `source = "${source}" in [tool.pdm.version]`;
  if (source !== "file") return { kind: source === "scm" ? "git" : "computed", by };
  return inNamedFile(project, table, assignment("__version__|VERSION"));
}

function fromHatch(project: Project, table: TomlReader): VersionSource {
  if (!table.exists) return { kind: "computed", by: "the build backend hatchling" };
  const source = table.at("source").string() ?? "regex";
  const by = `source = "${source}" in [tool.hatch.version]`;
  if (source === "regex")
    return inNamedFile(project, table, new RegExp(assignment("__version__|VERSION"), "dim"));
  const isGit = ["vcs", "versioningit", "uv-dynamic-versioning"].includes(source);
  return { kind: isGit ? "git" : "computed", by };
}

function fromSetuptools(project: Project, settings: TomlReader): VersionSource {
  const table = settings.at("dynamic", "version");
  const attribute = table.at("attr").string();
  if (attribute !== undefined) return inModule(project, attribute, settings.at("package-dir").table());
  const field = table.at("file");
  const [name, ...others] = typeof field.value === "string" ? [field.value] : field.strings();
  const source = name && others.length === 0 && inFile(resolve(project.root, name), /^\s*(\S+)\s*$/d);
  return source || { kind: "computed", by: "[tool.setuptools.dynamic]" };
}

/** `folders` is setuptools' `package-dir`, which maps a package, or with "" every package, to its directory. */
function inModule(
  { root }: Project,
  attribute: string,
  folders: Readonly<Record<string, unknown>>,
): VersionSource {
  const parts = attribute.split(".");
  const name = parts.pop() ?? "";
  const own = folders[parts[0] ?? ""];
  const bases =
    typeof own === "string"
      ? [join(root, own, ...parts.slice(1))]
      : (typeof folders[""] === "string" ? [folders[""]] : [".", "src"]).map((top) =>
          join(root, top, ...parts),
        );
  const path = bases.flatMap((base) => [join(base, "__init__.py"), `${base}.py`]).find(isFile);
  const source = path && /^\w+$/.test(name) && inFile(path, assignment(name));
  return source || { kind: "computed", by: `the Python code behind ${attribute}` };
}

/** Reads a table with a `path` and perhaps a `pattern`, as both pdm-backend and hatchling have. */
function inNamedFile({ root }: Project, table: TomlReader, usual: RegExp): VersionSource {
  const name = table.at("path").requiredString();
  const path = resolve(root, name);
  if (!isFile(path)) throw table.at("path").error(`names ${name}, which is not a file`);
  const custom = table.at("pattern").value;
  const pattern = typeof custom === "string" && custom ? fromPythonPattern(custom) : usual;
  if (!pattern) return { kind: "computed", by: "a pattern that only Python can match" };
  const source = inFile(path, pattern);
  if (source) return source;
  throw new TpdmError(
    "invalid-version",
    `${name} has no version where [${table.path.join(".")}] looks for one`,
    {
      hint: pattern === usual ? 'add a line such as __version__ = "0.1.0"' : "correct the table's pattern",
    },
  );
}

/** The version is the pattern's group of that name, or else its first group. */
function inFile(path: string, pattern: RegExp): VersionSource | undefined {
  const file = readTextFile(path);
  const spans = file && pattern.exec(file.text)?.indices;
  const span = spans?.groups?.version ?? spans?.[1];
  if (!file || !span) return undefined;
  const [start, end] = span;
  return {
    kind: "written",
    path,
    text: file.text.slice(start, end),
    withVersion: (version) =>
      encodeText({ ...file, text: file.text.slice(0, start) + version + file.text.slice(end) }),
  };
}

/** Matches a top-level line that gives one of these names a string literal and nothing more. */
function assignment(names: string): RegExp {
  return new RegExp(`^(?:${names})[ \\t]*(?::[^=\\n]+)?=[ \\t]*["']v?([^"'\\n]+)["'][ \\t]*(?:#.*)?$`, "dm");
}

function fromPythonPattern(pattern: string): RegExp | undefined {
  const [prefix = "", flags = ""] = /^\(\?([ims]+)\)/.exec(pattern) ?? [];
  const source = pattern
    .slice(prefix.length)
    .replaceAll("(?P<", "(?<")
    .replace(/\(\?P=(\w+)\)/g, "\\k<$1>")
    .replace(/\\./g, (escaped) => ({ "\\A": "(?<![^])", "\\Z": "(?![^])" })[escaped] ?? escaped);
  try {
    return new RegExp(source, `dm${flags.replaceAll("m", "")}`);
  } catch {
    return undefined;
  }
}
