/** Lock targets: the Pythons, and perhaps the one platform, that a resolution covers. */
import { isWheel, wheelTags } from "../standards/file-name.js";
import { toMarker } from "../standards/marker/convert.js";
import { allOf, and, type Marker } from "../standards/marker/diagram.js";
import {
  type Comparison,
  type EnvironmentVariable,
  joinMarkers,
  type MarkerEnvironment,
  type MarkerExpression,
} from "../standards/marker/expression.js";
import {
  formatPython,
  pythonAt,
  pythonMarker,
  pythonPoint,
  pythonsIn,
} from "../standards/marker/python-range.js";
import { toExpression } from "../standards/marker/simplify.js";
import { parsePlatform, platformMarkers, platformTags } from "../standards/platform.js";
import { type Clause, clauseRange, parseSpecifier, type Specifier } from "../standards/specifier.js";
import { implementationTag, splitTags } from "../standards/tags.js";
import { memoize, remember } from "../support/async.js";
import {
  between,
  EVERYTHING,
  intersect,
  isDisjoint,
  isSameSet,
  type RangeSet,
} from "../support/range-set.js";
import type { TomlTable } from "../support/toml.js";
import type { TomlReader } from "../support/toml-reader.js";
import { compareText } from "../support/words.js";
import type { LockTarget } from "./lock.js";

export const IMPLEMENTATIONS: Readonly<Record<string, string>> = {
  cpython: "CPython",
  pypy: "PyPy",
  pyston: "Pyston",
};

export function readTarget(table: TomlReader): LockTarget {
  if (table.at("requires_python").exists)
    table.at("requires_python").parsed("a valid version specifier", parseSpecifier);
  return {
    requiresPython: table.at("requires_python").string() ?? "",
    platform: table.at("platform").string(),
    implementation: table.at("implementation").string(),
    gilDisabled: table.at("gil_disabled").boolean(),
  };
}

export function targetTable({
  requiresPython,
  platform,
  implementation,
  gilDisabled,
}: LockTarget): TomlTable {
  return {
    requires_python: requiresPython,
    platform,
    implementation,
    gil_disabled: implementation ? (gilDisabled ?? false) : undefined,
  };
}

export function describeTarget({ requiresPython, platform, implementation }: LockTarget): string {
  return [`Python ${requiresPython || "of any version"}`, platform, implementation]
    .filter(Boolean)
    .join(", ");
}

export function isSameTarget(a: LockTarget, b: LockTarget): boolean {
  return (
    targetPythons(a) === targetPythons(b) &&
    a.platform === b.platform &&
    a.implementation === b.implementation &&
    !a.gilDisabled === !b.gilDisabled
  );
}

export function targetPythons(target: LockTarget): Marker {
  return pythonMarker(parseSpecifier(target.requiresPython));
}

/** A range of Pythons as a marker in PDM's words, which keep the range's own bounds. */
export function pythonsExpression(requiresPython: string): MarkerExpression | undefined {
  const specifier = parseSpecifier(requiresPython);
  const tests = specifier.clauses
    .toSorted((a, b) => compareText(a.version, b.version))
    .map(({ operator, version }): Comparison => {
      const value = version.replace(/(?<=\d\.\d+)\.\*$/, "");
      const variable = value.split(".").length < 3 ? "python_version" : "python_full_version";
      return { kind: "comparison", variable, operator, value, reversed: false };
    });
  const written = tests.length > 0 ? joinMarkers("and", tests) : undefined;
  // `>3.9` admits 3.9.1, which `python_version > "3.9"` does not.
  return toMarker(written) === pythonMarker(specifier) ? written : toExpression(pythonMarker(specifier));
}

/** The marker values that the target fixes. */
export function targetValues({ platform, implementation }: LockTarget): Partial<MarkerEnvironment> {
  return {
    ...(platform && platformMarkers(parsePlatform(platform))),
    ...(implementation && {
      implementation_name: implementation,
      platform_python_implementation: IMPLEMENTATIONS[implementation] ?? implementation,
    }),
  };
}

export function valuesMarker(values: Partial<MarkerEnvironment>): Marker {
  return allOf(
    Object.entries(values).map(([variable, value]) =>
      toMarker({
        kind: "comparison",
        variable: variable as EnvironmentVariable,
        operator: "==",
        value,
        reversed: false,
      }),
    ),
  );
}

/** All the environments that the target covers. */
export function targetMarker(target: LockTarget): Marker {
  return and(targetPythons(target), valuesMarker(targetValues(target)));
}

/** Tells whether a file could be of use anywhere in the target. */
export function createFileFilter(target: LockTarget): (fileName: string) => boolean {
  const pythons = pythonsIn(parseSpecifier(target.requiresPython).range);
  const systems = target.platform
    ? new Set([...platformTags(parsePlatform(target.platform)), "any"])
    : undefined;
  const fitsPair = (python: string, abi: string): boolean => {
    const [, kind, major, minor] = /^([a-z]+)(\d)(\d*)$/.exec(python) ?? [];
    if (!kind) return false;
    if (target.implementation) {
      if (kind !== "py" && kind !== implementationTag(target.implementation)) return false;
      if (abi !== "none" && abi.endsWith("t") !== Boolean(target.gilDisabled)) return false;
    }
    const isStable = abi.startsWith("abi3");
    if (!isStable && abi !== "none" && !abi.replace("pypy", "pp").replace("pyston", "pt").startsWith(python))
      return false;
    const first = [Number(major), Number(minor)];
    const isOpenEnded = isStable || !minor || (kind === "py" && abi === "none");
    const end = isOpenEnded ? [Number(major) + 1] : [Number(major), Number(minor) + 1];
    return !isDisjoint(pythons, between(pythonPoint(first), pythonPoint(end)));
  };
  const fits = (tags: string): boolean => {
    const [interpreters, abis, platforms] = splitTags(tags);
    if (systems && !platforms.some((platform) => systems.has(platform))) return false;
    return interpreters.some((python) => abis.some((abi) => fitsPair(python, abi)));
  };
  const judge = memoize(fits);
  return (fileName) => {
    if (!isWheel(fileName)) return true;
    const tags = wheelTags(fileName);
    // For a target with no platform, the results are cached, because all wheels share a few dozen tags.
    return judge(systems ? tags : tags.slice(0, tags.lastIndexOf("-")));
  };
}

/** Orders files as PDM ranks them for the target: by Python, ABI and platform, the highest first. */
export function createFileOrder(target: LockTarget): (a: string, b: string) => number {
  const systems = target.platform ? platformTags(parsePlatform(target.platform)).toReversed() : [];
  const ranks = new Map<string, number>();
  const rank = (fileName: string): number =>
    remember(ranks, fileName, () => {
      const [pythons, abis, platforms] = splitTags(wheelTags(fileName));
      const scores = [
        pythons.map((tag) => Number(tag.slice(2, 3)) * 1000 + Number(tag.slice(3)) || 0),
        abis.map((abi) => (abi === "none" ? 0 : abi === "abi3" ? 1 : 2)),
        platforms.map((platform) => systems.indexOf(platform) + 1),
      ];
      return scores.reduce((sum, options) => sum * 10_000 + Math.max(0, ...options), 0);
    });
  return (a, b) => rank(b) - rank(a);
}

/** Several constraints on Python as one, in the shortest form, which is how PDM writes a target. */
export function formatPythonRange(...specifiers: Specifier[]): string {
  const rangeOf = (clauses: readonly Clause[]): RangeSet =>
    pythonsIn(clauses.reduce((all, clause) => intersect(all, clauseRange(clause) ?? all), EVERYTHING));
  let clauses = specifiers.flatMap((specifier) => specifier.clauses);
  const range = rangeOf(clauses);
  for (const clause of clauses) {
    const rest = clauses.filter((other) => other !== clause);
    if (isSameSet(rangeOf(rest), range)) clauses = rest;
  }
  const [low, high] = range;
  if (
    clauses.length !== 2 ||
    range.length !== 2 ||
    !low ||
    !high ||
    clauses.some(({ operator }) => !/^(>=|<|~=)$/.test(operator))
  ) {
    return clauses.map(({ operator, version }) => operator + version).join(",");
  }
  const floor = clauses.find(({ operator }) => operator !== "<")?.version ?? formatPython(low);
  const ceiling = clauses.find(({ operator }) => operator === "<")?.version ?? formatPython(high);
  const [major, minor] = pythonAt(low);
  const parts = floor.split(".").length;
  const isCompatible = high === pythonPoint(parts === 2 ? [major + 1] : [major, minor + 1]) && parts > 1;
  return isCompatible ? `~=${floor}` : `>=${floor},<${ceiling}`;
}
