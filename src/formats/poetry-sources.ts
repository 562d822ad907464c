/** Converts `[[tool.poetry.source]]` into sources. */
import { DEFAULT_SOURCE } from "../project/sources.js";
import { formatMarker, mentions, reduceMarker } from "../standards/marker/expression.js";
import { normalizeName } from "../standards/name.js";
import type { RequirementLine } from "../standards/requirement.js";
import type { TomlTable } from "../support/toml.js";
import type { TomlReader } from "../support/toml-reader.js";
import { poetryPriority } from "./foreign-tables.js";
import { unlessEmpty } from "./imported.js";

export interface SourcedLine {
  readonly line: RequirementLine;
  /** The name of the Poetry source that the line is tied to. */
  readonly source: string | undefined;
}

/** Poetry lets a marker test the project's extras. This is the line as it holds with these extras, if it does. */
export function underExtras(line: RequirementLine, extras: readonly string[]): RequirementLine[] {
  if (!testsExtras(line)) return [line];
  const marker = line.marker && reduceMarker(line.marker, {}, { extra: extras.map(normalizeName) });
  return marker === false ? [] : [{ ...line, marker: marker === true ? undefined : marker }];
}

export function testsExtras({ marker }: RequirementLine): boolean {
  return marker !== undefined && mentions(marker, "extra");
}

/** The groups and markers under which a line's source applies. */
function conditionsOf(
  line: RequirementLine,
  extras: readonly string[],
): { group?: string; marker: string | undefined }[] {
  const markers = (chosen: readonly string[]): { marker: string | undefined }[] =>
    underExtras(line, chosen).map(({ marker }) => ({ marker: marker && formatMarker(marker) }));
  const plain = markers([]);
  if (plain.length > 0) return plain;
  return extras.flatMap((extra) =>
    markers([extra]).map((each) => ({ group: normalizeName(extra), ...each })),
  );
}

/** Extras that take one package from different sources cannot be installed together. */
function conflictsIn(
  choices: Readonly<Record<string, readonly TomlTable[]>>,
): readonly string[][] | undefined {
  const sets = Object.values(choices)
    .map((entries) => entries.filter(({ group }) => group))
    .filter((entries) => new Set(entries.map(({ source }) => source)).size > 1)
    .map((entries) => [...new Set(entries.map(({ group }) => String(group)))].sort())
    .filter((groups) => groups.length > 1);
  return unlessEmpty([...new Map(sets.map((groups) => [groups.join(), groups])).values()]);
}

/** Returns the tables for `[[tool.pdm.source]]`, and the keys for `[tool.pdm.resolution]`. */
export function convertSources(
  tables: readonly TomlReader[],
  lines: readonly SourcedLine[],
  extras: readonly string[],
): { sources: TomlTable[]; resolution: TomlTable } {
  const nameOf = (table: TomlReader): string => table.at("name").requiredString();
  const isPypi = (table: TomlReader): boolean => nameOf(table).toLowerCase() === DEFAULT_SOURCE;
  const isPrimary = (table: TomlReader): boolean => ["primary", "default"].includes(poetryPriority(table));
  const isExplicit = (table: TomlReader): boolean => poetryPriority(table) === "explicit";
  // A primary source turns PyPI off in Poetry. Here the source that is named `pypi` does that.
  const replacement = tables.find(isPypi) ?? tables.find(isPrimary);
  // `include_packages` knows no markers, so a package whose lines differ in their source needs `sources`.
  const isMixed = ({ line, source }: SourcedLine): boolean =>
    lines.some(
      (other) => other.line.name === line.name && other.source !== source && other.line.marker && line.marker,
    );

  const choices: Record<string, TomlTable[]> = {};
  const sources = tables
    .toSorted((a, b) => Number(isPrimary(b)) - Number(isPrimary(a)))
    .flatMap((table): TomlTable[] => {
      const name = table === replacement ? DEFAULT_SOURCE : nameOf(table);
      const url = isPypi(table) ? table.at("url").string() : table.at("url").requiredString();
      const own = lines.filter(({ source }) => source?.toLowerCase() === nameOf(table).toLowerCase());
      // Where no entry of `sources` applies, a package comes from the ordinary sources, PyPI among them.
      const mixed = url ? own.filter(isMixed) : [];
      // A source that `sources` names serves nothing else, so one that does is listed a second time.
      const source = isExplicit(table) ? name : `${name}-pinned`;
      for (const { line } of mixed) {
        const key = line.name ?? "";
        choices[key] = [
          ...(choices[key] ?? []),
          ...conditionsOf(line, extras).map((each) => ({ source, ...each })),
        ];
      }
      const included = own.filter((each) => !isMixed(each)).flatMap(({ line }) => line.name ?? []);
      const main = {
        name,
        url,
        include_packages: unlessEmpty([...new Set(included)]),
        exclude_packages: isExplicit(table) && mixed.length === 0 ? ["*"] : undefined,
      };
      return source !== name && mixed.length > 0 ? [main, { name: source, url }] : [main];
    });
  const hasFallback = tables.some((table) => !isPrimary(table) && !isExplicit(table));
  return {
    sources,
    resolution: {
      "respect-source-order": hasFallback || undefined,
      sources: choices,
      conflicts: conflictsIn(choices),
    },
  };
}
