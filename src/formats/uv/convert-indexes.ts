/** Converts uv's indexes, and the packages that are tied to them, into sources. */
import { DEFAULT_SOURCE } from "../../project/sources.js";
import { formatMarker } from "../../standards/marker/expression.js";
import { normalizeName } from "../../standards/name.js";
import { isTable, type TomlTable } from "../../support/toml.js";
import type { TomlReader } from "../../support/toml-reader.js";
import { didYouMean } from "../../support/words.js";
import { unlessEmpty } from "../imported.js";
import type { Warn } from "./convert-settings.js";
import type { UvIndex, UvSource } from "./settings.js";

export interface ConvertedIndexes {
  /** For `[[tool.pdm.source]]`, in order of priority. */
  readonly sources: readonly TomlTable[];
  /** For `[tool.pdm.resolution]`. */
  readonly resolution: TomlTable;
}

const INDEX_KEYS = ["name", "url", "format", "explicit", "default"];

interface Pinned extends UvSource {
  readonly index: UvIndex;
}

export function convertIndexes(
  declared: readonly UvIndex[],
  ties: readonly UvSource[],
  settings: ReadonlyMap<string, TomlReader>,
  warn: Warn,
): ConvertedIndexes {
  for (const { field } of declared.filter((index) => isTable(index.field.value))) {
    for (const [key, value] of field.entries())
      if (!INDEX_KEYS.includes(key)) warn(value, "is not converted, since a source has no such setting");
  }
  const indexes = ordered(declared);
  const pinned = ties.flatMap((tie): Pinned[] => {
    if (tie.origin.kind !== "index") return [];
    const wanted = tie.origin.index;
    const index = indexes.find(({ name }) => name === wanted);
    if (index) return [{ ...tie, index }];
    throw tie.field.error(`names the index "${wanted}", which is not declared`, {
      hint:
        didYouMean(
          wanted,
          indexes.flatMap(({ name }) => name ?? []),
        ) ?? "add it as [[tool.uv.index]]",
    });
  });
  const names = nameIndexes(indexes);
  const conditional = new Set(pinned.filter(({ marker, group }) => marker || group).map(({ name }) => name));
  const insecure = settings.get("allow-insecure-host")?.strings() ?? [];
  const hasNoIndex = settings.get("no-index")?.boolean() ?? false;
  const sources: TomlTable[] = [];
  const choices: Record<string, TomlTable[]> = {};

  for (const index of indexes) {
    const name = names.get(index) as string;
    const own = pinned.filter((tie) => tie.index === index);
    const table = {
      name,
      url: index.url,
      type: index.isFlat ? "find_links" : undefined,
      verify_ssl: insecure.some((host) => isHostOf(host, index.url)) ? false : undefined,
    };
    // PDM understands `include_packages`, so that is used wherever no marker or group is involved.
    const included = unlessEmpty([
      ...new Set(own.map((tie) => tie.name).filter((each) => !conditional.has(each))),
    ]);
    const chosen = own.filter((tie) => conditional.has(tie.name));
    const servesOthers = !index.isExplicit && (index.isFlat || !hasNoIndex);
    const isClosed = !servesOthers && chosen.length === 0;
    sources.push({ ...table, include_packages: included, exclude_packages: isClosed ? ["*"] : undefined });
    // A source that `sources` names serves nothing else, so an index that does is listed a second time.
    const source = servesOthers ? `${name}-pinned` : name;
    if (servesOthers && chosen.length > 0) sources.push({ ...table, name: source });
    for (const { name: key, group, marker } of chosen) {
      const choice = { source, group: group && normalizeName(group), marker: marker && formatMarker(marker) };
      choices[key] = [...(choices[key] ?? []), choice];
    }
  }

  const searched = indexes.filter(({ isExplicit, isFlat }) => !isExplicit && !isFlat);
  const hasDefault = sources.some(({ name }) => name === DEFAULT_SOURCE);
  // Without an address, this entry only gives PyPI its place, which is the last one in uv.
  if (!hasDefault && (hasNoIndex || searched.length > 0))
    sources.push({ name: DEFAULT_SOURCE, exclude_packages: hasNoIndex ? ["*"] : undefined });
  const isOrdered =
    searched.length + Number(!hasDefault) > 1 &&
    settings.get("index-strategy")?.string() !== "unsafe-best-match";
  return { sources, resolution: { "respect-source-order": isOrdered || undefined, sources: choices } };
}

/** The first index of a name counts, and the first default one is searched last. */
function ordered(declared: readonly UvIndex[]): UvIndex[] {
  const unique = declared.filter(
    (index, i) =>
      declared.findIndex((other) => (other.name ?? other.url) === (index.name ?? index.url)) === i,
  );
  const last = unique.find(({ isDefault }) => isDefault);
  return [...unique.filter((index) => index !== last), ...(last ? [last] : [])];
}

/** The source named `pypi` replaces PyPI, so the default index takes that name and no other may. */
function nameIndexes(indexes: readonly UvIndex[]): Map<UvIndex, string> {
  const replacement =
    indexes.findLast(({ isDefault }) => isDefault) ??
    indexes.find(({ url, isExplicit }) => !isExplicit && trimmed(url) === trimmed(DEFAULT_INDEX_URL));
  const taken = new Set([DEFAULT_SOURCE]);
  return new Map(
    indexes.map((index) => {
      if (index === replacement) return [index, DEFAULT_SOURCE];
      const base = index.name ?? (normalizeName(authorityOf(index.url).replace(/[^\w.-]+/g, "-")) || "local");
      let name = base;
      for (let i = 2; taken.has(name); i++) name = `${base}-${i}`;
      taken.add(name);
      return [index, name];
    }),
  );
}

function trimmed(url: string): string {
  return url.replace(/\/+$/, "");
}

function authorityOf(url: string): string {
  return /^\w+:\/\/(?:[^/]*@)?([^/?#]*)/.exec(url)?.[1] ?? "";
}

/** uv takes a host, a host with a port, or a URL. */
function isHostOf(host: string, url: string): boolean {
  const [wanted, actual] = [authorityOf(host) || host, authorityOf(url)];
  return wanted === "*" || wanted === actual || wanted === actual.replace(/:\d+$/, "");
}
