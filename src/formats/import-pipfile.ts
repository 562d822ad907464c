/** Imports Pipenv's `Pipfile`. */
import { type Link, parseLink, VCS_NAMES } from "../standards/link.js";
import { joinMarkers, parseMarker } from "../standards/marker/expression.js";
import { normalizeName } from "../standards/name.js";
import { parseRequirementLine, type RequirementLine } from "../standards/requirement.js";
import { ANY_VERSION, parseSpecifier, type Specifier } from "../standards/specifier.js";
import { isTable, type TomlTable } from "../support/toml.js";
import type { TomlReader } from "../support/toml-reader.js";
import { type Imported, namedBy, unlessEmpty } from "./imported.js";

/** Every other table is a category of packages. */
const SETTINGS = ["source", "requires", "pipenv", "scripts", "build-system", "packages"];

export function importPipfile(document: TomlReader): Imported {
  const categories = document
    .entries()
    .filter(([key, table]) => !SETTINGS.includes(key) && isTable(table.value));
  const read = (table: TomlReader): RequirementLine[] =>
    table.entries().map(([name, entry]) => readEntry(name, entry));
  const entries = [document.at("packages"), ...categories.map(([, table]) => table)].flatMap((table) =>
    table.entries(),
  );
  const requires = document.at("requires");
  const python = requires.at("python_full_version").string() ?? requires.at("python_version").string();

  const source = (table: TomlReader, index: number): TomlTable => {
    const name = table.at("name").string() ?? (index === 0 ? "pypi" : `source-${index}`);
    const confined = entries.filter(([, entry]) => isTable(entry.value) && entry.value.index === name);
    return {
      name,
      url: withBraces(table.at("url").requiredString()),
      verify_ssl: table.at("verify_ssl").boolean(),
      include_packages: unlessEmpty([...new Set(confined.map(([key]) => normalizeName(key)))]),
    };
  };
  return {
    metadata: { "requires-python": python && `>=${python}` },
    settings: {
      resolution: { "allow-prereleases": document.at("pipenv", "allow_prereleases").boolean() },
      scripts: Object.fromEntries(
        document
          .at("scripts")
          .entries()
          .map(([name, task]) => [name, readTask(task)]),
      ),
    },
    dependencies: read(document.at("packages")),
    extras: new Map(),
    groups: new Map(categories.map(([key, table]) => [key === "dev-packages" ? "dev" : key, read(table)])),
    sources: document.at("source").items().map(source),
    backend: undefined,
    warnings: [],
  };
}

function readEntry(name: string, entry: TomlReader): RequirementLine {
  const plain = namedBy(name, entry);
  if (typeof entry.value === "string") {
    if (/^\s*[\w+]+:\/\//.test(entry.value)) {
      return {
        ...plain,
        link: entry.parsed("a valid URL", (url) => parseRequirementLine(withBraces(url))).link,
      };
    }
    return { ...plain, specifier: readVersion(entry) };
  }
  const markers = Object.keys(entry.table())
    .filter((key) => /^(markers$|(os|sys|platform|python|implementation)_)/.test(key))
    .map((key) =>
      entry
        .at(key)
        .parsed("a valid marker", (text) => parseMarker(key === "markers" ? text : `${key} ${text}`)),
    );
  const link = readLink(entry);
  return {
    ...plain,
    extras: entry.at("extras").strings().sort(),
    specifier: link || !entry.at("version").exists ? ANY_VERSION : readVersion(entry.at("version")),
    marker: markers.length > 0 ? joinMarkers("and", markers) : undefined,
    link,
    editable: (entry.at("editable").boolean() ?? false) && link !== undefined && link.kind !== "url",
  };
}

function readVersion(field: TomlReader): Specifier {
  return field.parsed("a valid version specifier", (text) =>
    /^\s*(==)?\*?\s*$/.test(text) ? ANY_VERSION : parseSpecifier(/^\s*\d/.test(text) ? `==${text}` : text),
  );
}

function readLink(entry: TomlReader): Link | undefined {
  const vcs = VCS_NAMES.find((name) => entry.at(name).exists);
  const target = entry.at(vcs ?? (entry.at("file").exists ? "file" : "path")).string();
  if (target === undefined) return undefined;
  const link = parseLink(withBraces(vcs && !target.startsWith(`${vcs}+`) ? `${vcs}+${target}` : target));
  const subdirectory = entry.at("subdirectory").string() ?? link.subdirectory;
  if (link.kind !== "vcs") return { ...link, subdirectory };
  return { ...link, subdirectory, ref: entry.at("ref").string() ?? link.ref };
}

function readTask(task: TomlReader): string | TomlTable {
  if (typeof task.value === "string") return task.value;
  return task.at("call").exists
    ? { call: task.at("call").requiredString() }
    : task.at("cmd").requiredString();
}

/** Pipenv also expands `$NAME`. */
function withBraces(text: string): string {
  return text.replace(/\$([A-Z_][A-Z0-9_]*)\b/g, "$${$1}");
}
