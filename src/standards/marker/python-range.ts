/**
 * Represents sets of Python versions for the marker algebra, as final releases of three numbers.
 *
 * That makes `python_version >= "3.9"` and `python_full_version >= "3.9.0"` one marker, and gives every marker a
 * complement that can be written down. The two differ only for a pre-release interpreter, and what is installed there
 * is decided by evaluating the expression, not by this algebra.
 */

import { memoize } from "../../support/async.js";
import { between, NOTHING, type RangeSet, unite } from "../../support/range-set.js";
import type { Specifier } from "../specifier.js";
import { parseVersion, releaseOfKey } from "../version.js";
import { ALWAYS, type Marker, NEVER, where } from "./diagram.js";

/** Sorts first, so it is the top of every diagram that has it. */
export const PYTHON_VARIABLE = "0python";

export type PythonVersion = readonly [major: number, minor: number, micro: number];

const LARGEST = 99_999;

export function pythonPoint(version: readonly number[]): string {
  if (!version.some(Boolean)) return "";
  return `${padded(version[0])}.${padded(version[1])}.${padded(version[2])}`;
}

function padded(part = 0): string {
  return String(Math.min(part, LARGEST)).padStart(5, "0");
}

export function pythonAt(point: string): PythonVersion {
  const [major = 0, minor = 0, micro = 0] = point.split(".").map(Number);
  return [major, minor, micro];
}

/** `3.9` for 3.9.0, and `3.9.2` in full. */
export function formatPython(point: string): string {
  const [major, minor, micro] = pythonAt(point);
  return micro === 0 ? `${major}.${minor}` : `${major}.${minor}.${micro}`;
}

/** The Pythons whose version, cut to `parts` numbers, has a key in `range`. */
export function pythonsIn(range: RangeSet, parts: 2 | 3 = 3): RangeSet {
  const pointOf = firstPythonFrom[parts];
  let pythons = NOTHING;
  for (let i = 0; i < range.length; i += 2) {
    const high = range[i + 1];
    pythons = unite(pythons, between(pointOf(range[i] as string), high && pointOf(high)));
  }
  return pythons;
}

const firstPythonFrom = {
  2: memoize((key: string) => firstAtOrAbove(key, 2)),
  3: memoize((key: string) => firstAtOrAbove(key, 3)),
};

function firstAtOrAbove(key: string, parts: number): string {
  const { epoch, release } = releaseOfKey(key);
  if (epoch > 0) return pythonPoint([LARGEST]);
  const numbers = Array.from({ length: parts }, (_, i) => Math.min(release[i] ?? 0, LARGEST));
  if (parseVersion(numbers.join(".")).key < key) numbers[parts - 1] = (numbers[parts - 1] ?? 0) + 1;
  return pythonPoint(numbers);
}

/** The environments whose Python meets a `requires-python`. */
export function pythonMarker(requiresPython: Specifier): Marker {
  return where(PYTHON_VARIABLE, pythonsIn(requiresPython.range));
}

/** The Pythons on which a marker can hold. */
export const pythonsOf: (marker: Marker) => RangeSet = memoize((marker) => {
  if (marker.variable !== PYTHON_VARIABLE) return marker === NEVER ? NOTHING : between("");
  return marker.children.reduce(
    (all, child, i) =>
      child === NEVER ? all : unite(all, between(marker.cuts[i - 1] ?? "", marker.cuts[i])),
    NOTHING,
  );
});

export function pythonAtLeast(point: string): Marker {
  return point === "" ? ALWAYS : where(PYTHON_VARIABLE, between(point));
}
