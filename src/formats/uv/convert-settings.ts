/** Converts the keys of `[tool.uv]` that steer resolving and building. */
import { readRequirement } from "../../project/groups.js";
import { toMarker } from "../../standards/marker/convert.js";
import { ALWAYS, anyOf, NEVER } from "../../standards/marker/diagram.js";
import { formatMarker } from "../../standards/marker/expression.js";
import { normalizeName } from "../../standards/name.js";
import { formatSpecifier } from "../../standards/specifier.js";
import { isTable, type TomlTable, type TomlValue } from "../../support/toml.js";
import type { TomlReader } from "../../support/toml-reader.js";
import { unlessEmpty } from "../imported.js";
import { overrideFor } from "../link-overrides.js";

/** Reports a field that is not carried over as it is. */
export type Warn = (field: TomlReader, problem: string) => void;

/** The keys that some part of the import converts, and the table of uv's backend, which goes on reading it. */
const CONVERTED = [
  ...[
    "workspace",
    "sources",
    "package",
    "dev-dependencies",
    "default-groups",
    "dependency-groups",
    "conflicts",
  ],
  ...[
    "index",
    "index-url",
    "extra-index-url",
    "find-links",
    "no-index",
    "index-strategy",
    "allow-insecure-host",
  ],
  ...[
    "override-dependencies",
    "exclude-dependencies",
    "constraint-dependencies",
    "build-constraint-dependencies",
  ],
  ...["dependency-metadata", "exclude-newer", "exclude-newer-package", "prerelease", "fork-strategy"],
  ...["no-binary", "no-binary-package", "no-build", "no-build-package", "no-build-isolation-package"],
  ...["extra-build-dependencies", "extra-build-variables", "config-settings-package", "build-backend"],
];

/** What takes the place of a key that is a flag or a user's setting in tpdm. */
const ADVICE: Readonly<Record<string, string>> = {
  environments: "the lockfile covers every platform unless you run `tpdm lock --platform NAME`",
  resolution:
    "run `tpdm lock -S minimal_versions` or `-S direct_minimal_versions` once, and the lockfile keeps it",
  "no-build-isolation": "run `tpdm config --local build_isolation false`",
  "config-settings": "pass `--config-setting`, or set it for a package under [tool.tpdm.build]",
  "compile-bytecode": "run `tpdm config --local install.compile_bytecode true`",
  "link-mode": "set `install.link_mode` with `tpdm config`",
  "cache-dir": "set `cache_dir` with `tpdm config`",
};

const HOURS: Readonly<Record<string, number>> = { w: 168, d: 24, h: 1, m: 1 / 60, s: 1 / 3600 };

export function warnOfUnconverted(settings: ReadonlyMap<string, TomlReader>, warn: Warn): void {
  for (const [key, field] of settings) {
    if (CONVERTED.includes(key)) continue;
    warn(
      field,
      `is not converted${Object.hasOwn(ADVICE, key) ? `; ${ADVICE[key]}` : ", since nothing corresponds to it"}`,
    );
  }
}

/** The keys for `[tool.pdm.resolution]`. */
export function convertResolution(settings: ReadonlyMap<string, TomlReader>, warn: Warn): TomlTable {
  const items = (key: string): TomlReader[] => settings.get(key)?.items() ?? [];
  const lines = (key: string): readonly string[] | undefined =>
    unlessEmpty(items(key).map((item) => readRequirement(item) && item.requiredString()));
  const packages = (key: string): string | undefined =>
    settings.get(key)?.boolean() ? ":all:" : settings.get(`${key}-package`)?.strings().join() || undefined;
  const cutoffs = (settings.get("exclude-newer-package")?.entries() ?? []).map(([name, field]) => [
    name,
    field.value !== false && convertCutoff(field, warn),
  ]);
  const cutoff = settings.get("exclude-newer");
  const prerelease = settings.get("prerelease")?.string();
  const explicit = prerelease === "explicit" && settings.get("prerelease");
  if (explicit)
    warn(explicit, "is not converted, so a pre-release is also taken where no final release fits");
  return {
    ...convertOverrides(items("override-dependencies"), items("exclude-dependencies"), warn),
    constraints: lines("constraint-dependencies"),
    "build-constraints": lines("build-constraint-dependencies"),
    metadata: unlessEmpty(items("dependency-metadata").map(convertMetadata)),
    "exclude-newer": cutoff && cutoff.value !== false ? convertCutoff(cutoff, warn) : undefined,
    "exclude-newer-override": Object.fromEntries(cutoffs),
    "allow-prereleases": prerelease === "allow" ? true : prerelease === "disallow" ? false : undefined,
    "newest-per-python": settings.get("fork-strategy")?.string() === "requires-python" || undefined,
    "no-binary": packages("no-binary"),
    "only-binary": packages("no-build"),
  };
}

/** An item is a requirement or a name, or a table with such items for the requirements of one package. */
function convertOverrides(
  overrides: readonly TomlReader[],
  excludes: readonly TomlReader[],
  warn: Warn,
): TomlTable {
  const parentOf = (item: TomlReader): string | undefined => {
    if (!isTable(item.value)) return undefined;
    const parent = item.at("package");
    return normalizeName((isTable(parent.value) ? parent.at("name") : parent).requiredString());
  };
  const scoped = [...overrides, ...excludes].filter(parentOf);
  for (const { version } of scoped.map((item) => ({ version: item.at("package", "version") })))
    if (version.exists)
      warn(version, "is not converted, so the rule holds for every version of that package");
  const within = (parent: string | undefined): TomlTable => {
    const own = (items: readonly TomlReader[]): TomlReader[] =>
      items
        .filter((item) => parentOf(item) === parent)
        .flatMap((item) => (parent ? item.at("dependencies").items() : item));
    return convertRules(own(overrides), own(excludes), warn);
  };
  return {
    ...within(undefined),
    packages: Object.fromEntries(scoped.map(parentOf).map((parent) => [parent, within(parent)])),
  };
}

function convertRules(
  overrideItems: readonly TomlReader[],
  excludeItems: readonly TomlReader[],
  warn: Warn,
): TomlTable {
  const excludes = excludeItems.map((item) => item.requiredString());
  const overrides: Record<string, string> = {};
  const lines = overrideItems.map((item) => ({ ...readRequirement(item), item }));
  for (const name of new Set(lines.flatMap((line) => line.name ?? []))) {
    // A marker that no machine meets is how uv's users drop a dependency.
    const own = lines.filter(
      ({ name: other, marker }) =>
        other === name &&
        toMarker(marker) !== NEVER &&
        !(marker && /^\w+ == "(never|none)\w*"$/i.test(formatMarker(marker))),
    );
    const [first] = own;
    const values = new Set(
      own.map(({ link, specifier }) => (link ? overrideFor(link) : formatSpecifier(specifier) || "*")),
    );
    if (!first) excludes.push(name);
    else if (values.size > 1)
      warn(
        first.item,
        `is not converted, since ${name} can have only one override here; pass the lines with --override`,
      );
    else {
      overrides[name] = [...values].join();
      if (anyOf(own.map(({ marker }) => toMarker(marker))) !== ALWAYS)
        warn(first.item, "loses its marker, so the override holds everywhere");
      if (first.extras.length > 0)
        warn(first.item, "loses its extras, since an override changes only the version");
    }
  }
  return { overrides, excludes: unlessEmpty(excludes) };
}

function convertMetadata(table: TomlReader): TomlTable {
  const extras = ["provides-extra", "provides-extras"].flatMap((key) => table.at(key).strings());
  return {
    name: table.at("name").requiredString(),
    version: table.at("version").string(),
    "requires-dist": table.at("requires-dist").strings(),
    "requires-python": table.at("requires-python").string(),
    "provides-extra": unlessEmpty(extras),
  };
}

/** uv takes a timestamp, a date, or a span such as `1 week` or `P7D`. */
function convertCutoff(field: TomlReader, warn: Warn): string | undefined {
  const text = field.value instanceof Date ? field.value.toISOString() : field.requiredString().trim();
  if (/^\d{4}-\d\d-\d\d[T ]/i.test(text)) return text;
  // To uv a date includes that day, and to tpdm it is the day's start.
  const day = /^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : Number.NaN;
  if (!Number.isNaN(day)) return `${new Date(day + 86_400_000).toISOString().slice(0, 10)}T00:00:00Z`;
  const span =
    /^P/i.test(text) && !/^[^T]*M/i.test(text) ? text.replace(/[PT]/gi, "") : text.replace(/\s*ago$/, "");
  const part =
    /(\d+)\s*(w(?:eeks?|ks?)?|d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?)[\s,]*/gi;
  if (span === "" || span.replace(part, "") !== "") {
    warn(field, "is not converted; write a timestamp or a span such as 7d under [tool.pdm.resolution]");
    return undefined;
  }
  const hours = Math.ceil(
    [...span.matchAll(part)].reduce(
      (sum, [, amount, unit = ""]) => sum + Number(amount) * (HOURS[unit.charAt(0).toLowerCase()] ?? 0),
      0,
    ),
  );
  return hours % 24 === 0 ? `${hours / 24}d` : `${hours}h`;
}

/** The tables for `[tool.tpdm.build]`, by package. */
export function convertBuildSettings(settings: ReadonlyMap<string, TomlReader>): TomlTable {
  const builds: Record<string, TomlTable> = {};
  const set = (name: string, key: string, value: TomlValue | undefined): void => {
    builds[normalizeName(name)] = { ...builds[normalizeName(name)], [key]: value };
  };
  for (const name of settings.get("no-build-isolation-package")?.strings() ?? [])
    set(name, "isolation", false);
  const renamed = {
    "extra-build-dependencies": "requires",
    "extra-build-variables": "env",
    "config-settings-package": "config-settings",
  };
  for (const [uvKey, key] of Object.entries(renamed)) {
    for (const [name, field] of settings.get(uvKey)?.entries() ?? []) set(name, key, field.value);
  }
  return builds;
}
