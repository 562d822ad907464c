/**
 * Defines the provider, which answers the solver's questions. It knows packages as opaque values, and versions as
 * strings that sort.
 */
import type { RangeSet } from "../support/range-set.js";

/** Something that is true whatever the solver decides. A version is any string above `"\x01"`. */
export interface Fact<P, C> {
  /** The versions that it speaks of; absent for a requirement of the root. */
  readonly subject?: { readonly package: P; readonly versions: RangeSet } | undefined;
  /** What they need; absent if they cannot be used at all. */
  readonly requires?: { readonly package: P; readonly versions: RangeSet } | undefined;
  /** The provider's own note, which comes back in the proof of a failure. */
  readonly cause: C;
}

export interface Step<P, C> {
  /** The version to try, which `facts` must describe in full. Without one, they must rule something out. */
  readonly version?: string | undefined;
  /** The solver recognises a fact that it has been told before by its identity. */
  readonly facts: readonly Fact<P, C>[];
}

/** What the solver has found out so far. */
export interface SolverView<P, C> {
  decided(pkg: P): string | undefined;
  /** The facts from which it follows that some versions of a package are ruled out. */
  reasons(pkg: P): Fact<P, C>[];
}

/** `early` keeps running into the decisions of others; `late` keeps being in the way. */
export type Standing = "early" | "normal" | "late";

export interface Provider<P, C> {
  /** The package with the lowest number is decided next. */
  priority(pkg: P, standing: Standing, view: SolverView<P, C>): number;
  examine(pkg: P, allowed: RangeSet, view: SolverView<P, C>): Promise<Step<P, C>>;
  /** The package that this one's conflicts are counted against. */
  owner?(pkg: P): P;
  /** Called when all is decided. The packages that it returns are examined again. */
  review?(view: SolverView<P, C>): readonly P[];
}

export type Outcome<P, C> =
  | { readonly solved: true; readonly versions: ReadonlyMap<P, string> }
  /** `proof` is a set of facts that cannot all be met. */
  | { readonly solved: false; readonly proof: readonly Fact<P, C>[] };
