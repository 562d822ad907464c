/** Writes what an importer found into the text of a `pyproject.toml`. */
import { appendTable, removeValue, setValue } from "../project/toml-edit.js";
import { formatMarker } from "../standards/marker/expression.js";
import { normalizeName } from "../standards/name.js";
import { formatRequirement, parseRequirementLine, type RequirementLine } from "../standards/requirement.js";
import { TpdmError } from "../support/errors.js";
import { isTable, type KeyPath, type TomlTable, type TomlValue } from "../support/toml.js";
import type { Imported } from "./imported.js";
import { addItem, definedPairs, mergeTable, readValue, replaceValue } from "./toml-merge.js";

/** `rootUrl` stands for the project's directory. With `keep`, the fields that `[project]` has stay as they are. */
export function mergeImported(
  original: string,
  imported: Imported,
  rootUrl: string,
  clash: "replace" | "keep",
): string {
  let text = mergeTable(original, ["project"], imported.metadata, clash);
  const addLines = (path: KeyPath, lines: readonly RequirementLine[]): void => {
    text = mergeRequirements(text, path, lines, rootUrl);
  };
  const groupPath = (table: KeyPath, name: string): KeyPath => {
    const groups = readValue(text, table);
    const spelt = Object.keys(isTable(groups) ? groups : {}).find(
      (key) => normalizeName(key) === normalizeName(name),
    );
    return [...table, spelt ?? name];
  };

  if (imported.dependencies.length > 0 || !itemsAt(text, ["project", "dynamic"]).includes("dependencies")) {
    addLines(["project", "dependencies"], imported.dependencies);
  }
  for (const [name, lines] of imported.extras)
    addLines(groupPath(["project", "optional-dependencies"], name), lines);
  text = withoutStaticDynamics(mergeTable(text, ["tool", "pdm"], imported.settings, "replace"));
  for (const source of imported.sources) text = mergeSource(text, source);
  if (imported.defaultGroups)
    text = replaceValue(text, ["tool", "tpdm", "default-groups"], imported.defaultGroups);

  const included = new Set([...(imported.includes?.values() ?? [])].flat());
  for (const [name, lines] of imported.groups) {
    const path = groupPath(["dependency-groups"], name);
    const standard = lines.filter((line) => !line.editable);
    if (standard.length > 0 || included.has(name)) addLines(path, standard);
    const references = imported.includes?.get(name)?.map((other) => ({ "include-group": other })) ?? [];
    if (references.length > 0)
      text = mergeTable(text, path.slice(0, -1), { [String(path.at(-1))]: references }, "replace");
    // The standard table has no way to say "editable".
    const editable = lines.filter((line) => line.editable);
    if (editable.length > 0) addLines(groupPath(["tool", "pdm", "dev-dependencies"], name), editable);
  }
  return text;
}

function itemsAt(text: string, path: KeyPath): readonly TomlValue[] {
  const value = readValue(text, path);
  return Array.isArray(value) ? value : [];
}

/** A line takes the place of one for the same package, extras and marker, so importing twice adds nothing. */
export function mergeRequirements(
  original: string,
  path: KeyPath,
  lines: readonly RequirementLine[],
  rootUrl: string,
): string {
  const wanted = new Map(lines.map((line) => [formatRequirement(line, rootUrl), line]));
  if (readValue(original, path) === undefined) return setValue(original, path, [...wanted.keys()]);

  const existing = itemsAt(original, path).map(tryParse);
  const written = existing.map((line) => line && formatRequirement(line, rootUrl));
  const replaceable = existing.map((line, i) =>
    line && !wanted.has(written[i] ?? "") ? identity(line) : undefined,
  );
  let text = original;
  for (const [formatted, line] of wanted) {
    if (written.includes(formatted)) continue;
    const index = line.name ? replaceable.indexOf(identity(line)) : -1;
    if (index < 0) text = addItem(text, path, formatted);
    else if (line.link || line.specifier.clauses.length > 0) {
      text = setValue(text, [...path, index], formatted);
      replaceable[index] = undefined;
    }
  }
  return text;
}

function identity({ name, extras, marker }: RequirementLine): string {
  return JSON.stringify([name, extras.map(normalizeName), marker && formatMarker(marker)]);
}

function tryParse(item: TomlValue): RequirementLine | undefined {
  try {
    return typeof item === "string" ? parseRequirementLine(item, true) : undefined;
  } catch (error) {
    if (error instanceof TpdmError) return undefined;
    throw error;
  }
}

export function mergeSource(text: string, source: TomlTable): string {
  const path = ["tool", "pdm", "source"];
  const index = itemsAt(text, path).findIndex((known) => isTable(known) && known.name === source.name);
  return index < 0
    ? appendTable(text, path, definedPairs(source))
    : mergeTable(text, [...path, index], source, "replace");
}

/** A field that now has a value is no longer the backend's to fill in. */
function withoutStaticDynamics(original: string): string {
  const path = ["project", "dynamic"];
  const fields = itemsAt(original, path);
  const isStatic = (field: TomlValue): boolean =>
    readValue(original, ["project", String(field)]) !== undefined;
  if (fields.length > 0 && fields.every(isStatic)) return removeValue(original, path);
  return fields.reduceRight<string>(
    (text, field, i) => (isStatic(field) ? removeValue(text, [...path, i]) : text),
    original,
  );
}
