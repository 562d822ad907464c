/** Converts Poetry's constraints (`^1.2`, `~1.2`, `1.* || >=3`) to PEP 440 specifiers and PEP 508 markers. */
import { joinMarkers, type MarkerExpression, parseMarker } from "../standards/marker/expression.js";
import { pythonsIn } from "../standards/marker/python-range.js";
import { type Clause, clauseRange, parseSpecifier, type Specifier } from "../standards/specifier.js";
import { increment, parseVersion, releaseOfKey } from "../standards/version.js";
import { TpdmError } from "../support/errors.js";
import { isDisjoint, isSameSet, isSubset, NOTHING, type RangeSet, unite } from "../support/range-set.js";

/** More series than this in one gap are not worth a clause each. */
const WIDEST_GAP = 30;

/** A specifier for each side of `||`. For Python, a bare `3.11` means the whole series. */
function alternatives(text: string, isPython: boolean): Specifier[] {
  return text.split(/\|\|?/).map((alternative) => {
    const terms = alternative.replace(/([<>=!~^])\s+/g, "$1").split(/[\s,]+/);
    return parseSpecifier(terms.map((term) => convertTerm(term, isPython)).join(","));
  });
}

function convertTerm(term: string, isPython: boolean): string {
  const [, operator = "", written = ""] = /^([<>=!~^]*)v?(.*)$/s.exec(term) ?? [];
  const version = written.replace(/(\.[xX*])+$/, ".*");
  if (term === "" || /^(==?)?[xX*](\.\*)*$/.test(operator + version)) return "";
  if (operator === "" || operator === "=")
    return `==${version}${isPython && /^\d+(\.\d+)?$/.test(version) ? ".*" : ""}`;
  if (operator !== "^" && operator !== "~") return (operator === "<>" ? "!=" : operator) + version;

  const lowest = version.replace(/\.\*$/, "");
  const { epoch, release } = parseVersion(lowest);
  const fixed = operator === "~" ? 1 : release.findIndex((part, i) => part !== "0" || i === 2);
  const last = fixed < 0 ? release.length - 1 : Math.min(fixed, release.length - 1);
  const bound = release.map((part, i) => (i < last ? part : i === last ? increment(part) : "0"));
  return `>=${lowest},<${epoch === "0" ? "" : `${epoch}!`}${bound.join(".")}`;
}

/** PEP 440 has no "or": alternatives become their span, less the series between them. That may admit more. */
export function convertConstraint(
  text: string,
  isPython = false,
): { specifier: Specifier; isExact: boolean } {
  const parts = alternatives(text, isPython);
  if (parts.length === 1) return { specifier: parts[0] as Specifier, isExact: true };
  const bounded = parts.map(({ clauses }) => clauses.flatMap(asBounds));
  const union = bounded.reduce((all, clauses) => unite(all, specifierOf(clauses).range), NOTHING);
  const holds = (clause: Clause): boolean => isSubset(union, rangeOf(clause));
  // Of the clauses that hold for every alternative, one that another implies adds nothing.
  const kept: Clause[] = [];
  for (const clause of [...bounded.flat(), ...gapClauses(union)].filter(holds)) {
    if (kept.some((other) => isSubset(rangeOf(other), rangeOf(clause)))) continue;
    kept.splice(
      0,
      kept.length,
      ...kept.filter((other) => !isSubset(rangeOf(clause), rangeOf(other))),
      clause,
    );
  }
  const specifier = specifierOf(kept);
  const unreleased = isPython ? parseSpecifier(">=2.8,<3").range : NOTHING;
  const releases = (range: RangeSet): RangeSet => pythonsIn(unite(range, unreleased));
  return { specifier, isExact: isSameSet(releases(specifier.range), releases(union)) };
}

function specifierOf(clauses: readonly Clause[]): Specifier {
  return parseSpecifier(clauses.map(({ operator, version }) => operator + version).join(","));
}

function rangeOf(clause: Clause): RangeSet {
  return clauseRange(clause) ?? NOTHING;
}

function asBounds(clause: Clause): Clause[] {
  const { operator, version } = clause;
  if (operator !== "==" && operator !== "~=") return [clause];
  const lowest = version.replace(/\.\*$|\+.*/, "");
  const { release } = parseVersion(lowest);
  const prefix = operator === "~=" ? release.slice(0, -1) : version.endsWith("*") ? release : undefined;
  const above = prefix && [...prefix.slice(0, -1), increment(prefix.at(-1) ?? "0")].join(".");
  return [
    { operator: ">=", version: lowest },
    above ? { operator: "<", version: above } : { operator: "<=", version: lowest },
  ];
}

function gapClauses(union: RangeSet): Clause[] {
  const series: string[] = [];
  for (let i = 1; i + 1 < union.length; i += 2) {
    const [lowMajor = 0, lowMinor = 0] = releaseOfKey(union[i] ?? "").release;
    const [highMajor = 0, highMinor = 0] = releaseOfKey(union[i + 1] ?? "").release;
    const span = (from: number, to: number): number[] =>
      to - from > WIDEST_GAP ? [] : Array.from({ length: Math.max(0, to - from) }, (_, step) => from + step);
    series.push(...span(lowMajor, highMajor).map(String));
    series.push(
      ...span(lowMajor === highMajor ? lowMinor : 0, highMinor).map((minor) => `${highMajor}.${minor}`),
    );
  }
  return series
    .filter((prefix) => isDisjoint(union, rangeOf({ operator: "==", version: `${prefix}.*` })))
    .map((prefix) => ({ operator: "!=", version: `${prefix}.*` }));
}

/** The marker for a dependency's `python`; undefined if every Python fits. */
export function pythonCondition(text: string): MarkerExpression | undefined {
  const comparison = ({ operator, version }: Clause): MarkerExpression => {
    const series = /^(\d+\.\d+)\.\*$/.exec(version)?.[1];
    const isFull = !series && version.split(".").length > 2;
    return parseMarker(
      `${isFull ? "python_full_version" : "python_version"} ${operator} "${series ?? version}"`,
    );
  };
  return anyOf(alternatives(text, true).map(({ clauses }) => clauses.map(comparison)));
}

/** The marker for a dependency's `platform`; undefined if every platform fits. */
export function platformCondition(text: string): MarkerExpression | undefined {
  const comparisons = (term: string): MarkerExpression[] => {
    if (/^\s*\*?\s*$/.test(term)) return [];
    const [, list, membership] = /^\s*["']([\w .-]+)["']\s*(in|not in)\s*$/.exec(term) ?? [];
    const [, operator = "", name] = /^\s*(!=|={0,3})\s*([\w.-]+)\s*$/.exec(term) ?? [];
    const names = list?.trim().split(/\s+/) ?? (name === undefined ? [] : [name]);
    if (names.length === 0)
      throw new TpdmError("invalid-platform", `"${text}": expected a name such as linux`);
    const isExcluded = operator === "!=" || membership === "not in";
    const each = names.map((platform) =>
      parseMarker(`sys_platform ${isExcluded ? "!=" : "=="} "${platform}"`),
    );
    return [joinMarkers(isExcluded ? "and" : "or", each)];
  };
  const spaced = text.replace(/(["']).*?\1/g, (list) => list.replace(/[,|]/g, " "));
  return anyOf(spaced.split(/\|\|?/).map((alternative) => alternative.split(",").flatMap(comparisons)));
}

function anyOf(choices: readonly MarkerExpression[][]): MarkerExpression | undefined {
  if (choices.some((all) => all.length === 0)) return undefined;
  return joinMarkers(
    "or",
    choices.map((all) => joinMarkers("and", all)),
  );
}
