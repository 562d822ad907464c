/** Reads the keys that tpdm adds to `[tool.pdm.resolution]` for single packages and for groups that conflict. */

import type { MarkerExpression } from "../standards/marker/expression.js";
import { parseMarker } from "../standards/marker/expression.js";
import type { CoreMetadata } from "../standards/metadata.js";
import type { PackageName } from "../standards/name.js";
import { normalizeName } from "../standards/name.js";
import { parseRequirement } from "../standards/requirement.js";
import { parseSpecifier } from "../standards/specifier.js";
import { parseVersion } from "../standards/version.js";
import type { TomlReader } from "../support/toml-reader.js";
import { refuseOtherKeys } from "./known-keys.js";

/** Ties a package to one source, where both the group and the marker apply. */
export interface SourcePin {
  readonly name: PackageName;
  readonly source: string;
  readonly group: string | undefined;
  readonly marker: MarkerExpression | undefined;
  /** Where it is written, for messages. */
  readonly field: TomlReader;
}

/** Sets of groups, of which at most one can be installed at a time. */
export function readConflicts(settings: TomlReader): string[][] {
  return settings
    .at("conflicts")
    .items()
    .map((set) => {
      const hint = 'write conflicts = [["cpu", "cuda"]]';
      if (!Array.isArray(set.value)) throw set.error("must be an array of group names", { hint });
      const names = [...new Set<string>(set.strings().map(normalizeName))];
      if (names.length < 2) throw set.error("must name at least two groups", { hint });
      return names;
    });
}

export function readSourcePins(settings: TomlReader): SourcePin[] {
  return settings
    .at("sources")
    .entries()
    .flatMap(([key, value]) =>
      (Array.isArray(value.value) ? value.items() : [value]).map((field) => {
        refuseOtherKeys(field, ["source", "group", "marker"]);
        const [group, marker] = [field.at("group").string(), field.at("marker")];
        return {
          name: normalizeName(key),
          source: field.at("source").requiredString(),
          group: group && normalizeName(group),
          marker: marker.exists ? marker.parsed("a valid marker", parseMarker) : undefined,
          field,
        };
      }),
    );
}

/** Metadata that stands in for a package's own. One with an empty version holds for every release. */
export function readDeclaredMetadata(settings: TomlReader): CoreMetadata[] {
  return settings
    .at("metadata")
    .items()
    .map((table) => {
      refuseOtherKeys(table, ["name", "version", "requires-dist", "requires-python", "provides-extra"]);
      const [version, python] = [table.at("version"), table.at("requires-python")];
      for (const line of table.at("requires-dist").items())
        line.parsed("a valid requirement", parseRequirement);
      if (python.exists) python.parsed("a valid version specifier", parseSpecifier);
      return {
        name: normalizeName(table.at("name").requiredString()),
        version: version.exists ? version.parsed("a valid version", parseVersion).text : "",
        summary: "",
        requiresPython: python.string() ?? "",
        requiresDist: table.at("requires-dist").strings(),
        providesExtra: table.at("provides-extra").strings(),
      };
    });
}
