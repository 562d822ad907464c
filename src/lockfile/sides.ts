/**
 * Reads what a lockfile records about groups that conflict, and tells which groups can be installed together.
 *
 * A side is a combination of groups that was resolved on its own. It names only the groups that tell the sides
 * apart, so a selection is valid if one side holds all of those that it has.
 */

import { TomlReader } from "../support/toml-reader.js";
import type { Lock } from "./lock.js";

type Recorded = Pick<Lock, "tool">;

/** The table `[tool.tpdm.resolution]`. PDM drops it when it locks, which is how tpdm notices. */
export function resolutionRecord({ tool }: Recorded): TomlReader {
  return new TomlReader({ place: "the lockfile", text: "" }, tool, ["tool", "tpdm"]).at("resolution");
}

export function sidesOf(lock: Recorded): string[][] {
  if (!lock.tool) return [];
  return resolutionRecord(lock)
    .at("sides")
    .items()
    .map((side) => side.strings());
}

export function hasSides(lock: Recorded): boolean {
  return sidesOf(lock).length > 0;
}

/** The groups that conflict with one of `groups`. */
export function rivalsOf(lock: Recorded, groups: readonly string[]): string[] {
  const sides = sidesOf(lock);
  const all = [...new Set(sides.flat())];
  const own = groups.filter((group) => all.includes(group));
  return all.filter((other) =>
    own.some((group) => !sides.some((side) => side.includes(group) && side.includes(other))),
  );
}

/** `groups`, and each of `more` that conflicts with none of them and with no other of `more`. */
export function withCompatibleGroups(
  lock: Recorded,
  groups: readonly string[],
  more: readonly string[],
): string[] {
  const excluded = rivalsOf(lock, groups);
  const possible = more.filter((group) => !groups.includes(group) && !excluded.includes(group));
  const contested = rivalsOf(lock, possible);
  return [...groups, ...possible.filter((group) => !contested.includes(group))];
}
