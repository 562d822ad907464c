/** Tells when a local package must be built again: when something that its metadata comes from has changed. */
import { dirname, join, resolve } from "node:path";
import { isFile, isFolder, listFolder, readIfExists } from "../support/files.js";
import { sha256 } from "../support/hash.js";
import { isTable, type TomlValue, valueAt } from "../support/toml.js";
import { pythonJson } from "./content-hash.js";
import { loadProject } from "./project.js";

/** The tables of `[tool]` that build backends read. Those of linters and test runners change no metadata. */
const BACKEND_TABLES = [
  "setuptools",
  "setuptools_scm",
  "flit",
  "poetry",
  "whey",
  "maturin",
  "scikit-build",
  "meson-python",
];
const BUILD_TABLES = [
  ["build-system"],
  ...BACKEND_TABLES.map((name) => ["tool", name]),
  ...["build", "version", "metadata"].map((name) => ["tool", "hatch", name]),
  ...["build", "version"].map((name) => ["tool", "pdm", name]),
];
const BUILD_SCRIPTS = ["setup.py", "pdm_build.py", "hatch_build.py", "hatch.toml"];

export function metadataFingerprint(folder: string): string {
  const document = loadProject(folder, process.cwd()).document.value;
  const tables = tablesAt(document, [["project"], ...BUILD_TABLES]);
  const settings = pythonJson(tables);
  const name = String(valueAt(document, ["project", "name"]) ?? "").replace(/[-.]/g, "_");
  const hasDynamicVersion = String(valueAt(document, ["project", "dynamic"]) ?? "").includes("version");

  const files = [...BUILD_SCRIPTS, "setup.cfg", ...setupConfigFiles(folder), ...namedFiles(tables, "")];
  // Some backends find a dynamic version in the package itself, with no setting that names the file.
  if (hasDynamicVersion && /flit_core/.test(settings)) files.push(...modulePaths(name));
  const contents = files
    .map((file) => resolve(folder, file))
    .map((path) => (isFile(path) ? sha256(readIfExists(path) ?? "") : ""));
  const commit = hasDynamicVersion && /scm|vcs|versioning/.test(settings) ? gitState(folder) : "";
  return sha256([settings, isFolder(join(folder, "src")), commit, ...contents].join("\n"));
}

/**
 * What an editable wheel depends on beyond the metadata: the packages that its backend finds. Undefined if
 * the build may write into the tree, such as an extension or a version file, and so must really be run.
 */
export function editableFingerprint(folder: string): string | undefined {
  const document = loadProject(folder, process.cwd()).document.value;
  const settings = pythonJson(tablesAt(document, BUILD_TABLES));
  const writes = /scm|vcs|versioning|hook|ext.modules|cmdclass|script|build\.py|maturin|meson|scikit/i;
  if (writes.test(settings) || BUILD_SCRIPTS.some((name) => isFile(join(folder, name)))) return undefined;
  return [folder, join(folder, "src")]
    .map((parent) => listFolder(parent).filter((name) => /^(?!__pycache__)\w+(\.py)?$/.test(name)))
    .join("/");
}

/** Under their names, since even an empty table can turn a plug-in on. */
function tablesAt(document: TomlValue | undefined, paths: readonly string[][]): TomlValue[] {
  return paths.flatMap((path) => {
    const table = valueAt(document, path);
    return table === undefined ? [] : [{ [path.join(".")]: table }];
  });
}

/** Those that `file:` and `attr:` name. */
function setupConfigFiles(folder: string): string[] {
  const text = readIfExists(join(folder, "setup.cfg"))?.toString() ?? "";
  return [...text.matchAll(/=\s*(file|attr):(.*)/g)].flatMap(([, key = "", list = ""]) =>
    list.split(",").flatMap((value) => namedFiles(value.trim(), key)),
  );
}

/** The files that settings point to: a readme, a licence, a version, a list of requirements. */
function namedFiles(value: TomlValue | undefined, key: string): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => namedFiles(item, key));
  if (isTable(value)) return Object.entries(value).flatMap(([name, item]) => namedFiles(item, name));
  if (typeof value !== "string") return [];
  if (key === "attr") return modulePaths(value.split(".").slice(0, -1).join("/"));
  return /^(readme|files?|path|license-files)$/.test(key) ? [value] : [];
}

function modulePaths(module: string): string[] {
  return ["", "src/"].flatMap((root) => [`${root}${module}.py`, `${root}${module}/__init__.py`]);
}

/** The commit and the tags of the repository around the folder. */
function gitState(folder: string): string {
  const read = (...parts: string[]): string =>
    isFile(resolve(...parts)) ? String(readIfExists(resolve(...parts))).trim() : "";
  // In a linked working tree or a submodule, `.git` is a file that names the real folder.
  const git = resolve(folder, read(folder, ".git").replace("gitdir: ", "") || ".git");
  const head = read(git, "HEAD");
  if (!head) return dirname(folder) === folder ? "" : gitState(dirname(folder));
  const common = resolve(git, read(git, "commondir"));
  return [
    head,
    head.startsWith("ref: ") ? read(common, head.slice(5)) : "",
    read(common, "packed-refs"),
    ...listFolder(join(common, "refs", "tags")),
  ].join();
}
