/** Imports `[tool.flit]`: the old `metadata` table, or the settings beside a `[project]` table. */
import { join } from "node:path";
import { readRequirement } from "../project/groups.js";
import { normalizeName } from "../standards/name.js";
import type { RequirementLine } from "../standards/requirement.js";
import { readIfExists } from "../support/files.js";
import type { TomlReader } from "../support/toml-reader.js";
import {
  entryPointFields,
  findModule,
  type Imported,
  leftOver,
  people,
  stringTable,
  unlessEmpty,
} from "./imported.js";

const KNOWN = [
  ...["module", "dist-name", "author", "author-email", "maintainer", "maintainer-email", "license", "urls"],
  ...["home-page", "description-file", "requires-python", "keywords", "classifiers", "requires"],
  ...["requires-extra", "dev-requires"],
];

/** `folder` holds the file. */
export function importFlit(document: TomlReader, folder: string): Imported {
  const flit = document.at("tool", "flit");
  if (!flit.exists) throw flit.error("is missing, so this is not a flit project");
  const old = flit.at("metadata");
  const text = (key: string): string | undefined => old.at(key).string();
  const module = old.exists
    ? old.at("module").requiredString()
    : (flit.at("module", "name").string() ??
      normalizeName(document.at("project", "name").requiredString()).replaceAll("-", "_"));
  const path = findModule(folder, module);
  const code =
    path && readIfExists(join(folder, path, path.endsWith(".py") ? "" : "__init__.py"))?.toString();

  const read = (list: TomlReader): RequirementLine[] => list.items().map(readRequirement);
  const extras = new Map(
    old
      .at("requires-extra")
      .entries()
      .map(([extra, list]) => [extra, read(list)]),
  );
  if (old.at("dev-requires").exists && !extras.has("dev")) extras.set("dev", read(old.at("dev-requires")));
  const keywords = old.at("keywords");
  const groups = flit
    .at("entrypoints")
    .entries()
    .map(([group, table]) => [group, stringTable(table)]);
  const isFromCode = (field: string): boolean =>
    old.exists || document.at("project", "dynamic").strings().includes(field);
  const version = code && isFromCode("version") ? versionIn(code) : undefined;
  // flit can also import the module to learn its version.
  const need = flit.at("external-data").exists
    ? "its external data"
    : !old.exists && isFromCode("version") && !version && "the version";
  const build = {
    includes: path && [path],
    "source-includes": unlessEmpty(flit.at("sdist", "include").strings()),
    excludes: unlessEmpty(flit.at("sdist", "exclude").strings()),
  };
  return {
    metadata: {
      name: text("dist-name") ?? text("module"),
      version,
      description: code && isFromCode("description") ? summaryOf(code) : undefined,
      authors: people(text("author"), text("author-email")),
      maintainers: people(text("maintainer"), text("maintainer-email")),
      license: text("license") ? { text: text("license") } : undefined,
      "requires-python": text("requires-python"),
      readme: text("description-file"),
      keywords: unlessEmpty(
        typeof keywords.value === "string"
          ? (keywords.value.match(/[^,\s][^,]*?(?=\s*(,|$))/g) ?? [])
          : keywords.strings(),
      ),
      classifiers: unlessEmpty(old.at("classifiers").strings()),
      urls: { homepage: text("home-page"), ...stringTable(old.at("urls")) },
      ...entryPointFields(Object.fromEntries(groups), stringTable(flit.at("scripts"))),
    },
    settings: need ? {} : { build },
    dependencies: read(old.at("requires")),
    extras,
    groups: new Map(),
    sources: [],
    backend: need ? "own" : "pdm-backend",
    warnings: [
      ...(need ? [`flit stays the backend, since the package needs it for ${need}`] : []),
      ...leftOver(flit, ["metadata", "module", "scripts", "entrypoints", "sdist", "external-data"]),
      ...leftOver(old, KNOWN),
    ],
  };
}

function versionIn(code: string): string | undefined {
  return /^__version__\s*(?::[^=\n]+)?=\s*u?(["'])([^"'\n]+)\1\s*(?:#.*)?$/m.exec(code)?.[2];
}

/** The first line of the module's docstring. */
function summaryOf(code: string): string | undefined {
  const body = code.replace(/^(?:\s|#.*)+/, "");
  return /^[ru]?("""|'''|"|')(.*?)\1/is.exec(body)?.[2]?.trim().split(/\r?\n/)[0];
}
