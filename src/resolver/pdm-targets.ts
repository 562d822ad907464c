/** The marker that PDM would give a package once it has merged the solutions for all of a lock's targets. */

import { markerFromText, toMarker } from "../standards/marker/convert.js";
import { implies, type Marker, overlaps, where } from "../standards/marker/diagram.js";
import {
  joinMarkers,
  type MarkerExpression,
  parseMarker,
  reduceMarker,
} from "../standards/marker/expression.js";
import {
  formatWording,
  type Wording,
  type Wordsmith,
  withWordsmith,
} from "../standards/marker/pdm-format.js";
import { PYTHON_VARIABLE, pythonsOf } from "../standards/marker/python-range.js";
import type { Layout, Target } from "./request.js";

/** `found` has the package's marker for each target, and false where it is not needed. */
export function mergeTargets(
  found: readonly Wording[],
  targets: readonly Target[],
  layout: Layout | undefined,
): { text: string; marker: Marker } | undefined {
  return withWordsmith((smith) => {
    let merged: Wording = false;
    for (const [i, target] of targets.entries()) {
      const earlier = targets.slice(0, i);
      const own = narrow(smith, found[i] ?? false, layout?.targets[i]?.pythons);
      const [only, elsewhere] = platformTests(target, earlier);
      if (merged === false) merged = keepOut(smith, own, only, earlier);
      else if (own !== false) merged = dropPythons(smith, smith.join("or", merged, own), layout);
      else if (earlier.every((other) => holdsIn(smith.read(elsewhere), other)))
        merged = keepOut(smith, merged, elsewhere, [target]);
    }
    const text = formatWording(merged);
    return { text, marker: markerFromText(text) };
  });
}

/** Tests that pick out the target's platform, and all others. They name the machine only if they must. */
function platformTests({ known }: Target, earlier: readonly Target[]): MarkerExpression[] {
  if (!known.sys_platform || earlier.length === 0) return [];
  const isShared = earlier.some((other) => other.known.sys_platform === known.sys_platform);
  const variables = isShared ? (["sys_platform", "platform_machine"] as const) : (["sys_platform"] as const);
  const tests = (operator: string): MarkerExpression[] =>
    variables.map((variable) => parseMarker(`${variable} ${operator} "${known[variable]}"`));
  return [joinMarkers("and", tests("==")), joinMarkers("or", tests("!="))];
}

function keepOut(
  smith: Wordsmith,
  wording: Wording,
  test: MarkerExpression | undefined,
  targets: readonly Target[],
): Wording {
  return targets.some((target) => holdsIn(wording, target)) ? narrow(smith, wording, test) : wording;
}

function narrow(smith: Wordsmith, wording: Wording, test: MarkerExpression | undefined): Wording {
  return test ? smith.join("and", wording, smith.read(test)) : wording;
}

function dropPythons(smith: Wordsmith, wording: Wording, layout: Layout | undefined): Wording {
  const pythons = where(PYTHON_VARIABLE, pythonsOf(markerFromText(formatWording(wording))));
  if (!layout || !implies(layout.projectPythons, pythons)) return wording;
  return smith.without(smith.without(wording, ["python_version"]), ["python_full_version"]);
}

function holdsIn(wording: Wording, { known, region }: Target): boolean {
  if (typeof wording === "boolean") return wording;
  return overlaps(toMarker(reduceMarker(parseMarker(formatWording(wording)), known)), region);
}
