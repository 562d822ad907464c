/** Fingerprints what a local package declares for its build: its settings, the files that they name, and its packages. */

import { dirname, join, resolve } from "node:path";
import { isFile, isFolder, listFolder, readIfExists } from "../support/files.js";
import { sha256 } from "../support/hash.js";
import { isTable, type TomlValue, valueAt } from "../support/toml.js";
import { pythonJson } from "./content-hash.js";
import { loadProject } from "./project.js";
import type { ScanScope } from "./source-record.js";
import { isByproduct } from "./source-tree.js";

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
  "versioningit",
  "poetry-dynamic-versioning",
];
const BUILD_TABLES = [
  ["build-system"],
  ...BACKEND_TABLES.map((name) => ["tool", name]),
  ...["build", "version", "metadata"].map((name) => ["tool", "hatch", name]),
  ...["build", "version"].map((name) => ["tool", "pdm", name]),
  ["tool", "uv", "build-backend"],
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

/** The backends whose editable wheels hold only metadata and a pointer to the tree, unless a setting adds more. */
const PLAIN_BACKENDS = /^(pdm\.backend|hatchling|setuptools|flit_core|flit_scm|poetry|uv_build|whey)/;
const RUNS_CODE_OR_COPIES =
  /backend-path|hook(?!s": \{"(vcs|version)": \{[^{}]*\}\})|ext.modules|cmdclass|script|build\.py|force-include|shared-data|data.files|(wheel|external)-data|"data"|cython|rust/i;

export interface EditableInputs {
  readonly scope: ScanScope;
  /** The top-level packages and modules, where the backend lists them in the wheel. */
  readonly layout: string;
}

/** What an editable wheel depends on beyond the metadata. */
export function editableInputs(folder: string): EditableInputs {
  const document = loadProject(folder, process.cwd()).document.value;
  const tables = tablesAt(document, BUILD_TABLES);
  const backend = String(valueAt(document, ["build-system", "build-backend"]) ?? "setuptools");
  const settings = pythonJson(tables);
  const isPlain =
    PLAIN_BACKENDS.test(backend) &&
    !RUNS_CODE_OR_COPIES.test(settings) &&
    !BUILD_SCRIPTS.some((name) => isFile(join(folder, name)));
  const addsOneFolder = /^(pdm|flit|uv_build)/.test(backend) && !settings.includes("editable-backend");
  const roots = new Set([".", "src", ...packageRoots(tables, false)]);
  return {
    scope: isPlain ? "none" : "all-but-modules",
    layout:
      isPlain && addsOneFolder
        ? ""
        : [...roots].map((root) => importableNames(resolve(folder, root))).join("/"),
  };
}

/** The directories in which settings tell a backend to look for packages. */
function packageRoots(value: TomlValue | undefined, isRoot: boolean): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => packageRoots(item, isRoot));
  if (!isTable(value)) return isRoot && typeof value === "string" ? [value] : [];
  return Object.entries(value).flatMap(([key, item]) =>
    packageRoots(item, isRoot || /^(where|package-dir|from|sources)$/.test(key)),
  );
}

/** A directory without `__init__.py` may be a namespace, so the packages in it are listed too. */
function importableNames(parent: string, depth = 0): string[] {
  return listFolder(parent).flatMap((name) => {
    if (/^\w+\.py$/.test(name)) return depth === 0 ? name : "*";
    if (!/^\w+$/.test(name) || isByproduct(parent, name) || isFile(join(parent, name, "pyvenv.cfg")))
      return [];
    if (isFile(join(parent, name, "__init__.py"))) return name;
    const inner = depth < 2 ? [...new Set(importableNames(join(parent, name), depth + 1))] : [];
    return inner.length > 0 ? `${name}(${inner.join()})` : [];
  });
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

/** The commit and the tags of the repository around the directory. */
export function gitState(folder: string): string {
  const read = (...parts: string[]): string =>
    isFile(resolve(...parts)) ? String(readIfExists(resolve(...parts))).trim() : "";
  // In a linked working tree or a submodule, `.git` is a file that names the real directory.
  const git = resolve(folder, read(folder, ".git").replace("gitdir: ", "") || ".git");
  const head = read(git, "HEAD");
  if (!head) return dirname(folder) === folder ? "" : gitState(dirname(folder));
  const common = resolve(git, read(git, "commondir"));
  const branch = head.startsWith("ref: ") ? head.slice(5) : undefined;
  const loose = (ref: string): string[] =>
    isFolder(join(common, ref))
      ? listFolder(join(common, ref)).flatMap((name) => loose(`${ref}/${name}`))
      : [`${read(common, ref)} ${ref}`];
  const packed = read(common, "packed-refs")
    .split("\n")
    .filter((line) => line.includes(" refs/tags/") || line.endsWith(` ${branch}`));
  const tables = [git, common].map((each) => read(each, "reftable", "tables.list"));
  return [head, branch && read(common, branch), ...packed, ...loose("refs/tags"), ...tables].join();
}
