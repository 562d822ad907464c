/** The packages that the lock would install here, described like installed ones. */
import { resolve } from "node:path";
import type { LockedPackage } from "../lockfile/lock.js";
import { selectPackages } from "../lockfile/select.js";
import { joinMarkers, parseMarker } from "../standards/marker/expression.js";
import { parseHeaders } from "../standards/metadata.js";
import { formatRequirement, parseRequirementLine } from "../standards/requirement.js";
import type { Context } from "./context.js";
import { projectInterpreter } from "./environment.js";
import { type Inventory, type InventoryItem, readInventory } from "./inventory.js";
import { requireLock, withGroupsAndMarkers } from "./stored-lock.js";

export async function lockedInventory(
  context: Context,
  groups: readonly string[],
  _needsMetadata: boolean,
): Promise<Inventory> {
  const lock = await withGroupsAndMarkers(context, requireLock(context));
  const entries = selectPackages(lock, groups, (await projectInterpreter(context)).markers);
  const installed = await readInventory(context);
  const items = entries
    .filter((entry) => entry.extras.length === 0)
    .map((entry): InventoryItem => {
      const { name, version, link, editable } = entry;
      const present = installed?.get(name);
      if (present?.version === version) return present;
      return {
        name,
        spelling: name,
        version,
        headers: parseHeaders(""),
        requires: entries.filter((other) => other.name === name).flatMap(linesOf),
        link:
          link?.kind === "path" ? { ...link, path: resolve(context.workspace.root.root, link.path) } : link,
        editable,
        distribution: undefined,
      };
    });
  return new Map(items.map((item) => [item.name, item]));
}

/** The entry's lines as its metadata would have them. */
function linesOf({ name, extras, dependencies = [] }: LockedPackage): readonly string[] {
  if (extras.length === 0) return dependencies;
  const asked = parseMarker(extras.map((extra) => `extra == "${extra}"`).join(" and "));
  return dependencies
    .map((line) => parseRequirementLine(line, true))
    .filter((line) => line.name !== name)
    .map((line) =>
      formatRequirement({ ...line, marker: line.marker ? joinMarkers("and", [line.marker, asked]) : asked }),
    );
}
