/** Represents the terms of a marker as PDM does, and decides when two terms on one variable merge. */
import { between, complement, intersect, isSameSet, type RangeSet, unite } from "../../support/range-set.js";
import { type Comparison, compare } from "./expression.js";

export type Joint = "and" | "or";

/** A variable's `==` tests under "or", or its `!=` tests under "and". PDM treats them as one term. */
export interface Run {
  readonly kind: "run";
  readonly variable: Comparison["variable"];
  readonly operator: "==" | "!=";
  readonly values: readonly string[];
}

export type Term = Comparison | Run;

/** One term or a constant that says as much as both; undefined where PDM leaves them side by side. */
export function mergeTerms(joint: Joint, a: Term, b: Term): Term | boolean | undefined {
  if (a.kind === "comparison" && b.kind === "comparison" && isVersioned(a) && isVersioned(b))
    return mergeVersions(joint, a, b);
  if (a.variable !== b.variable || isVersioned(a) || a.variable === "extra") return undefined;
  const [first, second] = [a, b].map(asRun);
  if (first && second) return mergeRuns(joint, first, second);

  const [run, other] = first ? [first, b] : [second, a];
  if (!run || other.kind === "run" || other.reversed) return undefined;
  const passing = run.values.filter((value) => compare(other, value));
  if (run.operator === "==" && other.operator === "in") {
    if (joint === "and") return withValues(run, passing);
    return passing.length === run.values.length ? other : undefined;
  }
  if (run.operator === "!=" && other.operator === "not in" && passing.length === 0)
    return joint === "and" ? other : withValues(run, run.values);
  return undefined;
}

function asRun(term: Term): Run | undefined {
  if (term.kind === "run") return term;
  const { variable, operator, value } = term;
  return operator === "==" || operator === "!="
    ? { kind: "run", variable, operator, values: [value] }
    : undefined;
}

function mergeRuns(joint: Joint, a: Run, b: Run): Term | boolean {
  const growing = joint === "or" ? "==" : "!=";
  if (a.operator !== b.operator) {
    const [grows, shrinks] = a.operator === growing ? [a, b] : [b, a];
    return withValues(
      shrinks,
      shrinks.values.filter((value) => !grows.values.includes(value)),
    );
  }
  if (a.operator === growing) return withValues(a, [...new Set([...a.values, ...b.values])]);
  return withValues(
    a,
    b.values.filter((value) => a.values.includes(value)),
  );
}

function withValues(run: Run, values: readonly string[]): Term | boolean {
  const [value, ...more] = values;
  if (value === undefined) return run.operator === "!=";
  const { variable, operator } = run;
  return more.length > 0
    ? { ...run, values }
    : { kind: "comparison", variable, operator, value, reversed: false };
}

function isVersioned({ variable }: Term): boolean {
  return /^(python_version|python_full_version|platform_release)$/.test(variable);
}

/** Versions on a line without gaps, so `<= "3.8" or >= "3.9"` is not everything. `releases` spells each cut. */
interface Span {
  readonly range: RangeSet;
  readonly releases: readonly (readonly number[])[];
}

/** Added to a version's point, it gives the point just past that version. */
const PAST = "+";

/** "z" sorts a final release after its a, b and rc. */
function point(release: readonly number[], phase = "z", serial = ""): string {
  const numbers = [0, 1, 2, 3].map((i) => String(release[i] ?? 0).padStart(6, "0"));
  return [...numbers, phase, serial.padStart(6, "0")].join(".");
}

function successor(release: readonly number[]): number[] {
  return [...release.slice(0, -1), (release.at(-1) ?? 0) + 1];
}

/** With `asFull`, a test of `python_version` is put as one of `python_full_version`. */
function spanOf({ variable, operator, value, reversed }: Comparison, asFull: boolean): Span | undefined {
  const [, digits, star, phase, serial] = /^(\d+(?:\.\d+){0,3})(?:(\.\*)|(a|b|rc)(\d+))?$/.exec(value) ?? [];
  if (!digits || reversed) return undefined;
  const release = digits.split(".").map(Number);
  const isSeries = Boolean(star) || (asFull && variable === "python_version" && release.length < 3);
  const next = successor(release);
  const start = point(release, phase, serial);
  const end = isSeries ? point(next) : start + PAST;
  if (operator === "==" || operator === "!=") {
    const releases = isSeries ? [release, next].map((numbers) => [...numbers, 0]) : [release];
    return { range: operator === "==" ? between(start, end) : complement(between(start, end)), releases };
  }
  if (operator === "~=") {
    const ceiling = [...successor(release.slice(0, -1)), 0];
    return { range: between(start, point(ceiling)), releases: [release, ceiling] };
  }
  if (!/^[<>]=?$/.test(operator)) return undefined;
  const cut = operator === "<" || operator === ">=" ? start : end;
  return { range: operator[0] === "<" ? between("", cut) : between(cut), releases: [release, next] };
}

function mergeVersions(joint: Joint, a: Comparison, b: Comparison): Comparison | boolean | undefined {
  const isMixed = a.variable !== b.variable;
  if (isMixed && [a, b].some(({ variable }) => variable === "platform_release")) return undefined;
  const [first, second] = [spanOf(a, isMixed), spanOf(b, isMixed)];
  if (!first || !second) return undefined;
  const range = (joint === "and" ? intersect : unite)(first.range, second.range);
  if (isSameSet(range, first.range) && (!isMixed || a.variable === "python_version")) return a;
  if (isSameSet(range, second.range) && (!isMixed || b.variable === "python_version")) return b;
  if (range.length === 0 || range.join() === "") return range.length > 0;

  const [operator, value] = asOneClause({ range, releases: [...first.releases, ...second.releases] }) ?? [];
  if (!operator || !value) return undefined;
  const variable = isMixed ? "python_full_version" : a.variable;
  const missing = variable === "python_full_version" ? Math.max(0, 3 - value.split(".").length) : 0;
  return { kind: "comparison", variable, operator, value: value + ".0".repeat(missing), reversed: false };
}

function asOneClause({ range, releases }: Span): [Comparison["operator"], string] | undefined {
  const isOpenBelow = range[0] === "";
  const cuts = isOpenBelow ? range.slice(1) : range;
  const low = releases.find((release) => cuts[0]?.startsWith(point(release)));
  if (!low) return undefined;
  const [lowCut = "", highCut] = cuts;
  const isPast = lowCut.endsWith(PAST);
  if (highCut === undefined)
    return [isOpenBelow ? (isPast ? "<=" : "<") : isPast ? ">" : ">=", low.join(".")];
  if (cuts.length > 2 || isPast) return undefined;
  if (highCut === lowCut + PAST) return [isOpenBelow ? "!=" : "==", low.join(".")];
  const prefix = low.slice(0, -1);
  if (prefix.length === 0 || highCut !== point(successor(prefix))) return undefined;
  if (!isOpenBelow) return ["~=", low.join(".")];
  return low.at(-1) === 0 ? ["!=", `${prefix.join(".")}.*`] : undefined;
}
