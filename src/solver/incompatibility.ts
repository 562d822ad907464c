/**
 * Defines an incompatibility, which is a list of terms that must not all hold.
 *
 * A term is a plain set. "Not selected" is one more value that a package can take, the empty string, so "a is in R"
 * leaves it out, "a is not in R" has it, and the set algebra needs no notion of sign.
 */
import { between, complement, intersect, type RangeSet, unite } from "../support/range-set.js";
import type { Fact, Standing } from "./provider.js";

export interface Term<P, C> {
  readonly state: PackageState<P, C>;
  readonly values: RangeSet;
}

export interface Incompatibility<P, C> {
  readonly terms: readonly Term<P, C>[];
  readonly origin: Fact<P, C> | readonly [Incompatibility<P, C>, Incompatibility<P, C>];
}

/** A decision and all that follows from it. */
export interface Level<P, C> {
  readonly depth: number;
  /** Taken off a package's watch list, since one of their terms is false while this level stands. */
  readonly parked: { readonly state: PackageState<P, C>; readonly incompatibility: Incompatibility<P, C> }[];
}

export interface Assignment<P, C> {
  readonly state: PackageState<P, C>;
  /** What this assignment says, and what is left after it and all before it. */
  readonly values: RangeSet;
  readonly allowed: RangeSet;
  readonly level: Level<P, C>;
  /** Its position among all assignments. */
  readonly order: number;
  /** Absent for a decision. */
  readonly cause: Incompatibility<P, C> | undefined;
}

export interface PackageState<P, C> {
  readonly package: P;
  readonly assignments: Assignment<P, C>[];
  /** The incompatibilities on this package from which something may yet follow. */
  readonly watched: Incompatibility<P, C>[];
  allowed: RangeSet;
  decision: { readonly version: string; readonly depth: number } | undefined;
  standing: Standing;
  rejections: number;
  blames: number;
}

const SELECTED = between("\x01");

export function isRequired(values: RangeSet): boolean {
  return values[0] !== "";
}

function selectedIn(versions: RangeSet): RangeSet {
  return versions[0] === "" || versions[0] === "\0" ? intersect(versions, SELECTED) : versions;
}

function isAlwaysTrue(values: RangeSet): boolean {
  return values.length === 1 && values[0] === "";
}

export function fromFact<P, C>(
  fact: Fact<P, C>,
  stateOf: (pkg: P) => PackageState<P, C>,
): Incompatibility<P, C> {
  const { subject, requires } = fact;
  const terms: Term<P, C>[] = [];
  if (subject) terms.push({ state: stateOf(subject.package), values: selectedIn(subject.versions) });
  if (requires) addTerm(terms, stateOf(requires.package), complement(selectedIn(requires.versions)));
  return { terms, origin: fact };
}

/** The rule of resolution: what follows from two incompatibilities that both mention `pivot`. */
export function resolveOn<P, C>(
  pivot: PackageState<P, C>,
  a: Incompatibility<P, C>,
  b: Incompatibility<P, C>,
): Incompatibility<P, C> {
  const terms: Term<P, C>[] = [];
  let either: RangeSet = [];
  for (const { state, values } of [...a.terms, ...b.terms]) {
    if (state === pivot) either = unite(either, values);
    else addTerm(terms, state, values);
  }
  addTerm(terms, pivot, either);
  return { terms, origin: [a, b] };
}

function addTerm<P, C>(terms: Term<P, C>[], state: PackageState<P, C>, values: RangeSet): void {
  if (isAlwaysTrue(values)) return;
  const index = terms.findIndex((term) => term.state === state);
  const known = terms[index];
  if (known) terms[index] = { state, values: intersect(known.values, values) };
  else terms.push({ state, values });
}

/** The facts that some incompatibilities rest on. Derivations run thousands deep, so this does not recurse. */
export function factsBehind<P, C>(conclusions: readonly Incompatibility<P, C>[]): Fact<P, C>[] {
  const seen = new Set(conclusions);
  const facts: Fact<P, C>[] = [];
  for (const { origin } of seen) {
    if ("cause" in origin) facts.push(origin);
    else seen.add(origin[0]).add(origin[1]);
  }
  return facts;
}
