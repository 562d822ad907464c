/** Decides which source a pinned package comes from, for some groups and then for a region of environments. */

import type { GroupRequirement } from "../project/groups.js";
import type { SourcePin } from "../project/package-rules.js";
import { toMarker } from "../standards/marker/convert.js";
import { type Marker, overlaps } from "../standards/marker/diagram.js";
import { joinMarkers } from "../standards/marker/expression.js";
import type { Policy } from "./request.js";
import { GroupsError } from "./resolution-error.js";
import { divides, SplitWanted } from "./split.js";

/** Keeps the pins that hold when `groups` are installed together. */
export function pinsInForce(
  pins: Policy["sourcePins"],
  groups: readonly string[],
  requirements: readonly GroupRequirement[],
): Policy["sourcePins"] {
  const inForce = (pin: SourcePin): SourcePin[] => {
    if (pin.group === undefined || groups.includes(pin.group)) return [pin];
    // A group that another includes only under a marker brings its pin along under that marker.
    return requirements
      .filter(
        ({ requirement, groups: trail }) => requirement.name === pin.name && trail.includes(pin.group ?? ""),
      )
      .map(({ requirement: { marker } }) => ({
        ...pin,
        marker: marker && pin.marker ? joinMarkers("and", [marker, pin.marker]) : (marker ?? pin.marker),
      }));
  };
  return new Map([...pins].map(([name, own]) => [name, own.flatMap(inForce)]));
}

/** Returns undefined where no pin applies. It asks for a split if a pin applies in only a part of the region. */
export function sourceInRegion(pins: readonly SourcePin[], region: Marker): string | undefined {
  const applying = pins.filter(({ marker }) => overlaps(toMarker(marker), region));
  const partial = applying.find(({ marker }) => divides(toMarker(marker), region));
  if (partial) throw new SplitWanted(toMarker(partial.marker));
  const [first] = applying;
  const other = applying.find(({ source }) => source !== first?.source);
  if (!first || !other) return first?.source;
  throw new GroupsError(
    "conflicting-sources",
    other.field.error(
      `takes ${first.name} from "${other.source}" where another entry takes it from "${first.source}"`,
    ).message,
    { hint: "give the entries markers that exclude each other" },
    [first, other].flatMap(({ group }) => group ?? []),
  );
}
