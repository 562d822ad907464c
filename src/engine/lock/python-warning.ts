/** Warns of locked releases that do not support every Python on which they would be installed. */

import type { LockedPackage } from "../../lockfile/lock.js";
import { pdmSettings } from "../../project/project.js";
import { markerFromText } from "../../standards/marker/convert.js";
import type { Marker } from "../../standards/marker/diagram.js";
import { and } from "../../standards/marker/diagram.js";
import {
  formatPython,
  pythonAt,
  pythonPoint,
  pythonsIn,
  pythonsOf,
} from "../../standards/marker/python-range.js";
import { parseRequiresPython } from "../../standards/specifier.js";
import { between, complement, intersect, intervals } from "../../support/range-set.js";
import type { Context } from "../context.js";

/** A bound at Python 4 excludes nothing that exists. */
const PYTHON_3 = between(pythonPoint([3]), pythonPoint([4]));

/** `ignore_package_warnings` silences the warning. Excluding single patch releases, as in `!=3.9.1`, does not cause one. */
export async function warnOfPythonBounds(
  { workspace, reporter }: Context,
  packages: readonly LockedPackage[],
  region: Marker,
): Promise<void> {
  const ignored = pdmSettings(workspace.root).at("ignore_package_warnings").strings();
  for (const { name, version, extras, requiresPython, marker } of packages) {
    if (extras.length > 0 || !/<|!=|==|~=/.test(requiresPython)) continue;
    const allowed = pythonsIn(parseRequiresPython(requiresPython).range);
    const needed = intersect(pythonsOf(and(region, markerFromText(marker))), PYTHON_3);
    const [first] =
      intervals(intersect(needed, complement(allowed))).find(
        ([low, high = ""]) => low >= (allowed[0] ?? "") && pythonAt(high)[2] === 0,
      ) ?? [];
    if (!first) continue;
    if (
      ignored.length > 0 &&
      (await import("picomatch")).default.isMatch(
        name,
        ignored.map((text) => text.toLowerCase()),
      )
    )
      continue;
    reporter({
      kind: "warning",
      message: `${name} ${version} requires Python ${requiresPython}, but the project also supports Python ${formatPython(first)}, where it may not work`,
    });
  }
}
