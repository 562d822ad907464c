/** Tells when a local package must be built again: when something that its metadata comes from has changed. */
import { join, resolve } from "node:path";
import { isFile, isFolder, listFolder, readIfExists } from "../support/files.js";
import { sha256 } from "../support/hash.js";
import { isTable, type TomlValue, valueAt } from "../support/toml.js";
import { pythonJson } from "./content-hash.js";
import { loadProject } from "./project.js";

/** The tables of `[tool]` that build back ends read. Those of linters and test runners change no metadata. */
const BACKEND_TABLES = [
  "setuptools",
  "setuptools_scm",
  "hatch",
  "flit",
  "poetry",
  "whey",
  "maturin",
  "scikit-build",
  "meson-python",
];
const PDM_TABLES = ["build", "version"];

export function metadataStamp(folder: string): string {
  const document = loadProject(folder, process.cwd()).document.value;
  const paths = [
    ["project"],
    ["build-system"],
    ...BACKEND_TABLES.map((name) => ["tool", name]),
    ...PDM_TABLES.map((name) => ["tool", "pdm", name]),
  ];
  const tables = paths.map((path) => valueAt(document, path) ?? "");
  const settings = pythonJson(tables);
  const name = String(valueAt(document, ["project", "name"]) ?? "").replace(/[-.]/g, "_");
  const hasDynamicVersion = String(valueAt(document, ["project", "dynamic"]) ?? "").includes("version");

  const files = [
    "setup.py",
    "setup.cfg",
    "pdm_build.py",
    "hatch_build.py",
    "hatch.toml",
    ...namedFiles(tables, ""),
  ];
  // Some back ends find a dynamic version in the package itself, with no setting that names the file.
  if (hasDynamicVersion && /flit_core/.test(settings)) files.push(...modulePaths(name));
  const contents = files
    .map((file) => resolve(folder, file))
    .map((path) => (isFile(path) ? sha256(readIfExists(path) ?? "") : ""));
  const commit = hasDynamicVersion && /scm|vcs/.test(settings) ? gitState(folder) : "";
  return sha256([settings, isFolder(join(folder, "src")), commit, ...contents].join("\n"));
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

function gitState(folder: string): string {
  const git = join(folder, ".git");
  const read = (name: string): string => readIfExists(join(git, name))?.toString().trim() ?? "";
  const head = read("HEAD");
  return [
    head,
    head.startsWith("ref: ") ? read(head.slice(5)) : "",
    read("packed-refs"),
    ...listFolder(join(git, "refs", "tags")),
  ].join();
}
