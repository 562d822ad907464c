/** Imports `[tool.poetry]`, alone or beside the `[project]` table that Poetry 2 also reads. */
import { readRequirement } from "../project/groups.js";
import { type Link, parseLink } from "../standards/link.js";
import { joinMarkers, parseMarker } from "../standards/marker/expression.js";
import { leadingName } from "../standards/name.js";
import { parseRequirementLine, type RequirementLine } from "../standards/requirement.js";
import { ANY_VERSION, parseSpecifier } from "../standards/specifier.js";
import { isDisjoint } from "../support/range-set.js";
import { formatKeyPath, type TomlTable } from "../support/toml.js";
import type { TomlReader } from "../support/toml-reader.js";
import { type Imported, leftOver, namedBy } from "./imported.js";
import { LINKED_GROUP, overrideFor } from "./link-overrides.js";
import { platformCondition, pythonCondition } from "./poetry-constraints.js";
import { readBuild, readConstraint, readMetadata } from "./poetry-package.js";
import { convertSources, type SourcedLine, testsExtras, underExtras } from "./poetry-sources.js";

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

const DEPENDENCY_KEYS = [
  ...["version", "extras", "optional", "markers", "python", "platform", "source", "allow-prereleases"],
  ...["git", "rev", "tag", "branch", "subdirectory", "url", "path", "file", "develop"],
];

interface Dependency extends SourcedLine {
  readonly isOptional: boolean;
}

export interface PoetryOptions {
  /** The result goes into the file that is read, where Poetry may go on using it. */
  readonly isInPlace: boolean;
  /** The package is to be built by pdm-backend from now on. */
  readonly switchesBackend: boolean;
}

/** `folder` holds the file. */
export function importPoetry(document: TomlReader, folder: string, options: PoetryOptions): Imported {
  const poetry = document.at("tool", "poetry");
  if (!poetry.exists) throw poetry.error("is missing, so this is not a Poetry project");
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

  const special = [poetry.at("build"), document.at("tool", "poetry-dynamic-versioning")].find(
    ({ exists }) => exists,
  );
  if (special && options.switchesBackend)
    warnings.push(`Poetry stays the backend, and still needs ${formatKeyPath(special.path)}`);
  const switchesBackend = options.switchesBackend && !special;
  const requires = document.at("build-system", "requires").strings();
  // Only version 2 of Poetry's backend reads [project].
  const old = requires
    .map((line) => parseRequirementLine(line, true))
    .find(
      ({ name, specifier }) =>
        name === "poetry-core" && isDisjoint(specifier.range, parseSpecifier(">=2").range),
    );
  if (old && options.isInPlace && !switchesBackend)
    warnings.push("build-system.requires allows only a poetry-core that ignores [project]; allow version 2");
  const written = [...read(poetry.at("dependencies")), ...read(poetry.at("group", "main", "dependencies"))];
  const { main, overrides, linked } = separateLinks(written, options.isInPlace && !switchesBackend);
  const tables = poetry
    .at("group")
    .entries()
    .filter(([name]) => name !== "main");
  const groups = new Map([["dev", read(poetry.at("dev-dependencies"))]]);
  for (const [name, group] of tables) {
    groups.set(name, [...(groups.get(name) ?? []), ...read(group.at("dependencies"))]);
    warnings.push(...leftOver(group, ["dependencies", "include-groups", "optional"]));
  }
  const extras = poetry
    .at("extras")
    .entries()
    .map(([extra, list]): [string, RequirementLine[]] => {
      const members = list.strings().map((member) => leadingName(member));
      for (const member of members.filter((name) => !main.some(({ line }) => line.name === name)))
        warnings.push(`${member} is left out of the extra ${extra}, since it is not a dependency`);
      return [
        extra,
        main
          .filter(({ line }) => line.name && members.includes(line.name))
          .flatMap(({ line }) => underExtras(line, [extra])),
      ];
    });
  const standardExtras = document.at("project", "optional-dependencies").entries();
  const inStandardExtras = standardExtras.flatMap(([, list]) => list.strings().map(leadingName));
  for (const { line, isOptional } of main) {
    if (
      isOptional &&
      !extras.some(([, lines]) => lines.some(({ name }) => name === line.name)) &&
      !inStandardExtras.some((name) => name === line.name)
    ) {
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
    if (listed.length === 0 && testsExtras(line))
      warnings.push(
        `the marker of ${line.spelling} tests an extra, which [project] cannot do; list the line in that extra`,
      );
    if (listed.length === 0) return underExtras(line, []);
    // A line that adds only a source must not stand beside the one that has the version.
    if (listed.includes(line.name)) return line.link || line.specifier.clauses.length > 0 ? [line] : [];
    if (inStandardExtras.some((name) => name === line.name)) return [];
    warnings.push(`${line.spelling} is left out: project.dependencies lacks it, so Poetry ignores it too`);
    return [];
  });
  const { sources, resolution } = convertSources(
    poetry.at("source").items(),
    [main, ...groups.values()].flat(),
    [...extras, ...standardExtras].map(([name]) => name),
  );
  const standardGroups = document
    .at("dependency-groups")
    .entries()
    .map(([name]) => name);
  const names = new Set([
    ...standardGroups,
    ...tables.filter(([, group]) => group.at("include-groups").exists).map(([name]) => name),
  ]);
  for (const [name, list] of groups) if (list.length > 0) names.add(name);
  const usual = [...names].filter((name) => !poetry.at("group", name, "optional").boolean());
  const hasOthers = usual.length < names.size || extras.length + standardExtras.length + linked.length > 0;
  if (linked.length > 0) groups.set(LINKED_GROUP, linked);
  return {
    metadata: readMetadata(poetry, warnings),
    settings: {
      distribution: poetry.at("package-mode").boolean(),
      build: switchesBackend ? readBuild(document, folder, warnings) : undefined,
      resolution: { ...resolution, overrides },
    },
    dependencies,
    extras: new Map(extras),
    groups: new Map([...groups].map(([name, list]) => [name, list.map(({ line }) => line)])),
    includes: new Map(tables.map(([name, group]) => [name, group.at("include-groups").strings()])),
    defaultGroups: hasOthers ? usual : undefined,
    sources,
    backend: switchesBackend ? "pdm-backend" : "own",
    buildSystem: switchesBackend
      ? undefined
      : { requires: ["poetry-core>=2"], "build-backend": "poetry.core.masonry.api" },
    warnings,
  };
}

/**
 * `[project]` cannot say "editable", and Poetry cannot read a relative path there. So an editable link gets a
 * second line in a development group, and with `hidesPaths` a path becomes an override.
 */
function separateLinks(
  written: readonly Dependency[],
  hidesPaths: boolean,
): { main: Dependency[]; overrides: TomlTable; linked: Dependency[] } {
  const overrides: Record<string, string> = {};
  const linked: Dependency[] = [];
  const main = written.map((dependency) => {
    const { name = "", link, editable } = dependency.line;
    const isHidden = hidesPaths && link?.kind === "path";
    const isOnlyLine = written.filter(({ line }) => line.name === name).length === 1;
    if (isHidden && isOnlyLine) overrides[name] = overrideFor(link);
    if (editable || (isHidden && !isOnlyLine)) linked.push(dependency);
    return {
      ...dependency,
      line: { ...dependency.line, link: isHidden ? undefined : link, editable: false },
    };
  });
  return { main, overrides, linked };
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
  warnings.push(...leftOver(entry, DEPENDENCY_KEYS));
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

function readLink(entry: TomlReader): Link | undefined {
  const text = (key: string): string | undefined => entry.at(key).string();
  const target = text("git")?.replace(/^(git\+)?/, "git+") ?? text("url") ?? text("path") ?? text("file");
  if (target === undefined) return undefined;
  const link = parseLink(target);
  const subdirectory = text("subdirectory") ?? link.subdirectory;
  if (link.kind !== "vcs") return { ...link, subdirectory };
  return { ...link, subdirectory, ref: text("rev") ?? text("tag") ?? text("branch") ?? link.ref };
}
