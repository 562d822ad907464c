/** Converts the keys of `[tool.poetry]` that describe the package: its metadata and the files that go into it. */
import { posix } from "node:path";
import { normalizeName } from "../standards/name.js";
import { formatSpecifier, type Specifier } from "../standards/specifier.js";
import { formatKeyPath, isTable, type TomlTable } from "../support/toml.js";
import type { TomlReader } from "../support/toml-reader.js";
import { entryPointFields, findModule, personOf, stringTable, unlessEmpty } from "./imported.js";
import { convertConstraint } from "./poetry-constraints.js";

export function readConstraint(field: TomlReader, warnings: string[], isPython = false): Specifier {
  const { specifier, isExact } = field.parsed("a valid constraint", (text) =>
    convertConstraint(text, isPython),
  );
  if (!isExact) {
    warnings.push(
      `${formatKeyPath(field.path)} becomes "${formatSpecifier(specifier)}", which allows more versions: a specifier has no "||"`,
    );
  }
  return specifier;
}

export function readMetadata(poetry: TomlReader, warnings: string[]): TomlTable {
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

export function readBuild(document: TomlReader, folder: string, warnings: string[]): TomlTable {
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
