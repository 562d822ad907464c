/** Converts `[[tool.poetry.source]]` into sources. */
import { DEFAULT_SOURCE } from "../project/sources.js";
import { formatMarker } from "../standards/marker/expression.js";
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

/** Returns the tables for `[[tool.pdm.source]]`, and the keys for `[tool.pdm.resolution]`. */
export function convertSources(
  tables: readonly TomlReader[],
  lines: readonly SourcedLine[],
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
      for (const {
        line: { name: key = "", marker },
      } of mixed)
        choices[key] = [...(choices[key] ?? []), { source, marker: marker && formatMarker(marker) }];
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
  return { sources, resolution: { "respect-source-order": hasFallback || undefined, sources: choices } };
}
