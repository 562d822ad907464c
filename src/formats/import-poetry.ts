/** Imports `[tool.poetry]`, alone or beside the `[project]` table that Poetry 2 also reads. */
import { posix } from "node:path";
import { readRequirement } from "../project/groups.js";
import { type Link, parseLink } from "../standards/link.js";
import { joinMarkers, parseMarker } from "../standards/marker/expression.js";
import { leadingName, normalizeName } from "../standards/name.js";
import type { RequirementLine } from "../standards/requirement.js";
import { ANY_VERSION, formatSpecifier, type Specifier } from "../standards/specifier.js";
import { formatKeyPath, isTable, type TomlTable } from "../support/toml.js";
import type { TomlReader } from "../support/toml-reader.js";
import {
  entryPointFields,
  findModule,
  type Imported,
  leftOver,
  namedBy,
  personOf,
  stringTable,
  unlessEmpty,
} from "./imported.js";
import { convertConstraint, platformCondition, pythonCondition } from "./poetry-constraints.js";

const KNOWN = [
  ...[
    "name",
    "version",
    "description",
    "license",
    "authors",
    "maintainers",
    "readme",
    "keywords",
    "classifiers",
  ],
  ...["homepage", "repository", "documentation", "urls", "scripts", "plugins", "package-mode", "source"],
  ...[
    "dependencies",
    "dev-dependencies",
    "group",
    "extras",
    "packages",
    "include",
    "exclude",
    "requires-poetry",
    "build",
  ],
];

interface Dependency {
  readonly line: RequirementLine;
  readonly isOptional: boolean;
  readonly source: string | undefined;
}

/** `folder` holds the file. */
export function importPoetry(document: TomlReader, folder: string): Imported {
  const poetry = document.at("tool", "poetry");
  if (!poetry.exists) throw poetry.error("is missing, so this is no Poetry project");
  const warnings = leftOver(poetry, KNOWN);
  const read = (table: TomlReader): Dependency[] =>
    table
      .entries()
      .filter(([name]) => name.toLowerCase() !== "python")
      .flatMap(([name, entry]) =>
        (Array.isArray(entry.value) ? entry.items() : [entry]).map((item) =>
          readDependency(name, item, warnings),
        ),
      );

  // Only a development group may hold an editable requirement.
  const main = [...read(poetry.at("dependencies")), ...read(poetry.at("group", "main", "dependencies"))].map(
    (dependency) => ({ ...dependency, line: { ...dependency.line, editable: false } }),
  );
  const tables = poetry
    .at("group")
    .entries()
    .filter(([name]) => name !== "main");
  const groups = new Map([["dev", read(poetry.at("dev-dependencies"))]]);
  for (const [name, group] of tables)
    groups.set(name, [...(groups.get(name) ?? []), ...read(group.at("dependencies"))]);
  const extras = poetry
    .at("extras")
    .entries()
    .map(([extra, list]): [string, RequirementLine[]] => {
      const members = list.strings().map((member) => leadingName(member));
      return [
        extra,
        main.filter(({ line }) => line.name && members.includes(line.name)).map(({ line }) => line),
      ];
    });
  for (const { line, isOptional } of main) {
    if (isOptional && !extras.some(([, lines]) => lines.includes(line))) {
      warnings.push(`${line.spelling} is left out: it is optional, but in no extra`);
    }
  }

  // Where [project] lists the dependencies, Poetry's table only says more about those.
  const listed = document
    .at("project", "dependencies")
    .items()
    .map((item) => readRequirement(item).name);
  const dependencies = main.flatMap(({ line, isOptional }) => {
    if (isOptional) return [];
    if (listed.length === 0 || listed.includes(line.name)) return [line];
    warnings.push(`${line.spelling} is left out: project.dependencies lacks it, so Poetry ignores it too`);
    return [];
  });
  const special = [poetry.at("build"), document.at("tool", "poetry-dynamic-versioning")].find(
    ({ exists }) => exists,
  );
  if (special) warnings.push(`Poetry stays the backend, and still needs ${formatKeyPath(special.path)}`);
  return {
    metadata: readMetadata(poetry, warnings),
    settings: {
      distribution: poetry.at("package-mode").boolean(),
      build: special ? undefined : readBuild(document, folder, warnings),
    },
    dependencies,
    extras: new Map(extras),
    groups: new Map([...groups].map(([name, list]) => [name, list.map(({ line }) => line)])),
    includes: new Map(tables.map(([name, group]) => [name, group.at("include-groups").strings()])),
    sources: readSources(poetry.at("source").items(), [main, ...groups.values()].flat(), warnings),
    backend: special ? "own" : "pdm-backend",
    warnings,
  };
}

function readDependency(name: string, entry: TomlReader, warnings: string[]): Dependency {
  const plain = namedBy(name, entry);
  if (typeof entry.value === "string") {
    return {
      line: { ...plain, specifier: readConstraint(entry, warnings) },
      isOptional: false,
      source: undefined,
    };
  }
  const conditions = { markers: parseMarker, python: pythonCondition, platform: platformCondition };
  const markers = Object.entries(conditions).flatMap(([key, convert]) =>
    entry.at(key).exists ? (entry.at(key).parsed("a valid condition", convert) ?? []) : [],
  );
  if (entry.at("allow-prereleases").boolean()) {
    warnings.push(
      `allow-prereleases of ${name} is left out; name a pre-release in its constraint to allow them`,
    );
  }
  const link = readLink(entry);
  const isTree =
    link?.kind === "vcs" || (link?.kind === "path" && !/\.(whl|zip|tgz|tar(\.\w+)?)$/.test(link.path));
  const line = {
    ...plain,
    extras: entry.at("extras").strings().sort(),
    specifier:
      link || !entry.at("version").exists ? ANY_VERSION : readConstraint(entry.at("version"), warnings),
    marker: markers.length > 0 ? joinMarkers("and", markers) : undefined,
    link,
    editable: isTree && entry.at("develop").boolean() === true,
  };
  return { line, isOptional: entry.at("optional").boolean() ?? false, source: entry.at("source").string() };
}

function readConstraint(field: TomlReader, warnings: string[], isPython = false): Specifier {
  const { specifier, isExact } = field.parsed("a valid constraint", (text) =>
    convertConstraint(text, isPython),
  );
  if (!isExact) {
    warnings.push(
      `${formatKeyPath(field.path)} becomes "${formatSpecifier(specifier)}", which admits more: a specifier has no "||"`,
    );
  }
  return specifier;
}

function readLink(entry: TomlReader): Link | undefined {
  const text = (key: string): string | undefined => entry.at(key).string();
  const target = text("git")?.replace(/^(git\+)?/, "git+") ?? text("url") ?? text("path") ?? text("file");
  if (target === undefined) return undefined;
  const link = parseLink(target);
  const subdirectory = text("subdirectory") ?? link.subdirectory;
  if (link.kind !== "vcs") return { ...link, subdirectory };
  return { ...link, subdirectory, ref: text("rev") ?? text("tag") ?? text("branch") ?? link.ref };
}

function readMetadata(poetry: TomlReader, warnings: string[]): TomlTable {
  const text = (key: string): string | undefined => poetry.at(key).string();
  const list = (key: string): readonly string[] | undefined => unlessEmpty(poetry.at(key).strings());
  const readmes = Array.isArray(poetry.at("readme").value) ? poetry.at("readme").strings() : [text("readme")];
  if (readmes.length > 1) warnings.push(`only ${readmes[0]} stays as the readme, since [project] takes one`);
  const python = poetry.at("dependencies", "python");
  const scripts = poetry
    .at("scripts")
    .entries()
    .map(([name, script]) => {
      if (!isTable(script.value)) return [name, script.requiredString()];
      if (script.value.type !== "file")
        return [name, script.at("callable").string() ?? script.at("reference").requiredString()];
      warnings.push(
        `the script ${name} is left out: it is a file, and [project.scripts] takes only functions`,
      );
      return [name, undefined];
    });
  const plugins = poetry
    .at("plugins")
    .entries()
    .map(([group, table]) => [group, stringTable(table)]);
  return {
    name: text("name"),
    version: text("version"),
    description: text("description"),
    authors: list("authors")?.map(personOf),
    maintainers: list("maintainers")?.map(personOf),
    license: text("license") ? { text: text("license") } : undefined,
    "requires-python": python.exists ? formatSpecifier(readConstraint(python, warnings, true)) : undefined,
    readme: readmes[0],
    keywords: list("keywords"),
    classifiers: list("classifiers"),
    urls: {
      ...stringTable(poetry.at("urls")),
      ...Object.fromEntries(
        ["homepage", "repository", "documentation"].filter(text).map((key) => [key, text(key)]),
      ),
    },
    ...entryPointFields(Object.fromEntries(plugins), Object.fromEntries(scripts)),
  };
}

function readBuild(document: TomlReader, folder: string, warnings: string[]): TomlTable {
  const poetry = document.at("tool", "poetry");
  const includes: string[] = [];
  const sourceIncludes: string[] = [];
  const add = (item: TomlReader, path: string): void => {
    const formats = isTable(item.value) ? [item.value.format ?? "wheel"].flat() : ["wheel"];
    (formats.includes("wheel") ? includes : sourceIncludes).push(path);
  };
  const packages = poetry.at("packages").items();
  for (const item of packages) {
    add(item, posix.join(item.at("from").string() ?? "", item.at("include").requiredString()));
    if (item.at("to").exists)
      warnings.push(`${formatKeyPath(item.at("to").path)} is left out: pdm-backend cannot move a package`);
  }
  for (const item of poetry.at("include").items())
    add(item, (isTable(item.value) ? item.at("path") : item).requiredString());
  // To Poetry `include` adds to the package, but pdm-backend's list has to name the package too.
  if (packages.length === 0 && includes.length > 0) {
    const name = poetry.at("name").string() ?? document.at("project", "name").string() ?? "";
    const module = name && findModule(folder, normalizeName(name).replaceAll("-", "_"));
    if (module) includes.unshift(module);
  }
  const base = packages.map((item) => item.at("from").string()).find((from) => from && from !== ".");
  return {
    "package-dir": base === "src" ? undefined : base,
    includes: unlessEmpty(includes),
    "source-includes": unlessEmpty(sourceIncludes),
    excludes: unlessEmpty(poetry.at("exclude").strings()),
  };
}

function readSources(
  tables: readonly TomlReader[],
  all: readonly Dependency[],
  warnings: string[],
): TomlTable[] {
  const nameOf = (table: TomlReader): string => table.at("name").requiredString();
  const isPypi = (table: TomlReader): boolean => nameOf(table).toLowerCase() === "pypi";
  const priority = (table: TomlReader): string =>
    table.at("priority").string() ?? (table.at("secondary").boolean() ? "secondary" : "primary");
  const primary = tables.find((table) => ["primary", "default"].includes(priority(table)));
  if (primary && !tables.some(isPypi)) {
    warnings.push(
      `PyPI is searched beside ${nameOf(primary)}, which Poetry did not do; name that source "pypi" to replace PyPI`,
    );
  }
  return tables
    .filter((table) => !isPypi(table) || table.at("url").exists)
    .map((table) => {
      const confined = all.filter(({ source }) => source?.toLowerCase() === nameOf(table).toLowerCase());
      return {
        name: isPypi(table) ? "pypi" : nameOf(table),
        url: table.at("url").requiredString(),
        include_packages: unlessEmpty([...new Set(confined.flatMap(({ line }) => line.name ?? []))]),
        exclude_packages: priority(table) === "explicit" ? ["*"] : undefined,
      };
    });
}
