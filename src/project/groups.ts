/** The project's dependency groups: `default`, its extras, and its development groups. */

import { joinMarkers, type MarkerExpression } from "../standards/marker/expression.js";
import { normalizeName } from "../standards/name.js";
import { parseRequirementLine, type RequirementLine } from "../standards/requirement.js";
import { TpdmError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { isTable } from "../support/toml.js";
import type { TomlReader } from "../support/toml-reader.js";
import { compareText, didYouMean } from "../support/words.js";
import { type Project, pdmSettings, projectName } from "./project.js";

export const DEFAULT_GROUP = "default";

export interface Group {
  /** In normal form. */
  readonly name: string;
  readonly kind: "default" | "extra" | "dev";
  /** The arrays that declare it. A development group may have one in each of two tables. */
  readonly arrays: readonly TomlReader[];
}

export interface GroupRequirement {
  readonly requirement: RequirementLine;
  /** The group that was asked for, then each group on the way to the one that lists the requirement. */
  readonly groups: readonly string[];
  /** One of those groups refers to the next only under a marker. */
  readonly isConditional?: boolean;
}

/** `default` first, then by name. */
export function sortGroups(groups: Iterable<string>): string[] {
  return [...new Set(groups)].sort(
    (a, b) => Number(b === DEFAULT_GROUP) - Number(a === DEFAULT_GROUP) || compareText(a, b),
  );
}

/** The two tables of development groups, in the order in which PDM joins them. */
export function devTables(project: Project): TomlReader[] {
  return [project.document.at("dependency-groups"), pdmSettings(project).at("dev-dependencies")];
}

export function declaredGroups(project: Project): Map<string, Group> {
  const metadata = project.document.at("project");
  const groups = new Map<string, Group>();
  groups.set(DEFAULT_GROUP, { name: DEFAULT_GROUP, kind: "default", arrays: [metadata.at("dependencies")] });
  const declare = (table: TomlReader, kind: Group["kind"]): void => {
    for (const [key, array] of table.entries()) {
      const name = normalizeName(key);
      if (name === DEFAULT_GROUP) throw array.error("takes the name that is kept for the main dependencies");
      const known = groups.get(name);
      // A name that is both an extra and a development group means the extra, as it does to PDM.
      if (known && known.kind !== kind) continue;
      groups.set(name, { name, kind, arrays: [...(known?.arrays ?? []), array] });
    }
  };
  declare(metadata.at("optional-dependencies"), "extra");
  for (const table of devTables(project)) declare(table, "dev");
  return groups;
}

export function readRequirement(item: TomlReader): RequirementLine {
  return item.parsed("a valid requirement", (line) => parseRequirementLine(line, true));
}

/** The requirements of some groups, with `include-group` and references to the project's own extras followed. */
export function groupRequirements(project: Project, names: readonly string[]): GroupRequirement[] {
  const groups = declaredGroups(project);
  const self = projectName(project);
  const hasDynamicExtras = project.document
    .at("project", "dynamic")
    .strings()
    .includes("optional-dependencies");
  const found: GroupRequirement[] = [];

  const visit = (
    group: Group,
    trail: readonly string[],
    seen: Set<string>,
    condition?: MarkerExpression,
  ): void => {
    const follow = (item: TomlReader, key: string, marker: MarkerExpression | undefined): void => {
      const next = groups.get(normalizeName(key));
      if (!next) {
        throw item.error(`refers to "${key}", which is not a group of this project`, {
          hint: didYouMean(key, groups.keys()),
        });
      }
      if (trail.includes(next.name)) {
        // Extras may refer to each other in a ring; PEP 735 forbids that for groups.
        if (isTable(item.value)) throw item.error(`closes a cycle: ${[...trail, next.name].join(" -> ")}`);
        return;
      }
      if (trail.length > LIMITS.includeDepth)
        throw item.error(`nests groups over ${LIMITS.includeDepth} deep`);
      const route = `${next.name} ${JSON.stringify(marker)}`;
      if (!seen.has(route)) visit(next, [...trail, next.name], seen.add(route), marker);
    };
    for (const item of group.arrays.flatMap((array) => array.items())) {
      if (group.kind === "dev" && isTable(item.value)) {
        follow(item, item.at("include-group").requiredString(), condition);
        continue;
      }
      const line = readRequirement(item);
      const marker =
        line.marker && condition ? joinMarkers("and", [line.marker, condition]) : (line.marker ?? condition);
      const isKnown =
        !hasDynamicExtras || line.extras.every((extra) => groups.get(normalizeName(extra))?.kind === "extra");
      if (self && line.name === self && !line.link && isKnown)
        for (const extra of line.extras) follow(item, extra, marker);
      else
        found.push({
          requirement: { ...line, marker },
          groups: trail,
          ...(condition && { isConditional: true }),
        });
    }
  };

  for (const name of names) {
    const group = groups.get(name);
    if (!group) throw unknownGroup(name, groups);
    visit(group, [name], new Set());
  }
  return found;
}

export function unknownGroup(name: string, groups: ReadonlyMap<string, unknown>): TpdmError {
  return new TpdmError("unknown-group", `the project has no group "${name}"`, {
    hint: didYouMean(name, groups.keys()) ?? `its groups are ${sortGroups(groups.keys()).join(", ")}`,
  });
}
