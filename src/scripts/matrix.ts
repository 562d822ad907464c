/** Reads the matrices of `[tool.pdm.matrix]`, in the format of the pdm-matrix plugin. */
import { normalizeName, type PackageName } from "../standards/name.js";
import { type Specifier, tryParseSpecifier } from "../standards/specifier.js";
import { TpdmError } from "../support/errors.js";
import type { TomlReader } from "../support/toml-reader.js";
import { didYouMean, listOf } from "../support/words.js";

export interface Matrix {
  readonly name: string;
  readonly variables: ReadonlyMap<string, readonly string[]>;
  /** The variables that name a dependency. */
  readonly overlays: readonly string[];
  readonly scripts: ReadonlyMap<string, TomlReader>;
  readonly namePattern: string | undefined;
  readonly keepGoing: boolean;
  readonly place: TomlReader;
}

/** What one environment has in place of the project's version of a dependency. */
export interface Overlay {
  readonly name: PackageName;
  readonly versions: Specifier | "exclude";
}

const OPTIONS = [
  "extends",
  "keep_going",
  "overlay_dependencies",
  "scripts",
  "variables",
  "venv_name_pattern",
];

export function readMatrices(table: TomlReader): Matrix[] {
  return Object.keys(table.table()).map((name) => readMatrix(table, name));
}

export function readMatrix(table: TomlReader, name: string): Matrix {
  const place = table.at(name);
  if (!place.exists) {
    const known = Object.keys(table.table());
    const others =
      known.length > 0
        ? `the project has ${listOf(known)}`
        : `define it under [tool.pdm.matrix.${name}.variables]`;
    throw new TpdmError("no-matrix", `there is no matrix "${name}"`, {
      hint: didYouMean(name, known) ?? others,
    });
  }
  const layers = lineage(table, [name]);
  const fields = new Map(layers.flatMap((layer) => layer.at("variables").entries()));
  if (fields.size === 0)
    throw place.error("needs at least one variable", {
      hint: 'such as variables.python = ["3.12", "3.13"]',
    });

  const overlays =
    layers
      .map((layer) => layer.at("overlay_dependencies"))
      .findLast(({ exists }) => exists)
      ?.items() ?? [];
  for (const item of overlays) checkOverlay(item, fields);
  return {
    name,
    variables: new Map([...fields].map(([key, field]) => [key, readValues(field)])),
    overlays: overlays.map((item) => item.requiredString()),
    scripts: new Map(layers.flatMap((layer) => layer.at("scripts").entries())),
    namePattern: place.at("venv_name_pattern").string(),
    keepGoing: place.at("keep_going").boolean() ?? true,
    place,
  };
}

/** Undefined for `project`, which leaves the dependency as it is locked. */
export function overlayOf(name: string, value: string): Overlay | undefined {
  const versions = value === "exclude" ? value : overlayVersions(value);
  return versions && { name: normalizeName(name), versions };
}

function overlayVersions(value: string): Specifier | undefined {
  return tryParseSpecifier(/^[<>=!~]/.test(value) ? value : `==${value}`);
}

/** The last matrix of `chain` and those that it extends, the furthest first. */
function lineage(table: TomlReader, chain: readonly string[]): TomlReader[] {
  const layer = table.at(chain.at(-1) ?? "");
  for (const [key, value] of layer.entries()) {
    if (OPTIONS.includes(key)) continue;
    throw value.error("is not a matrix option", {
      hint: didYouMean(key, OPTIONS) ?? `use ${listOf(OPTIONS, "or")}`,
    });
  }
  const field = layer.at("extends");
  const base = field.string();
  if (base === undefined) return [layer];
  if (chain.includes(base)) throw field.error(`forms a cycle: ${[...chain, base].join(" -> ")}`);
  if (!table.at(base).exists)
    throw field.error("names no matrix", { hint: didYouMean(base, Object.keys(table.table())) });
  return [...lineage(table, [...chain, base]), layer];
}

function readValues(field: TomlReader): string[] {
  const items = field.items();
  if (items.length === 0) throw field.error("needs at least one value");
  const values: string[] = [];
  for (const item of items) {
    if (typeof item.value === "number")
      throw item.error("must be a string", { hint: "quote it: as a number, 3.10 is 3.1" });
    if (values.includes(item.requiredString())) throw item.error("repeats an earlier value");
    values.push(item.requiredString());
  }
  return values;
}

function checkOverlay(item: TomlReader, variables: ReadonlyMap<string, TomlReader>): void {
  const name = item.requiredString();
  const field = variables.get(name);
  if (!field)
    throw item.error(`has no variable named "${name}"`, { hint: didYouMean(name, variables.keys()) });
  if (name === "python") throw item.error("cannot be python, which chooses the interpreter");
  readValues(field).forEach((value, i) => {
    if (value !== "project" && !overlayOf(name, value))
      throw field.at(i).error('must be a version, "project" or "exclude"');
  });
}
