/**
 * Sets of environments as reduced, ordered, interned decision diagrams.
 *
 * A node tests one variable: `cuts` divide its values into intervals, and each interval leads to a
 * child. Variables appear in one order on every path, neighbouring intervals never share a child, and
 * equal nodes are one object. So two markers mean the same exactly when they are `===`.
 */
import { TpdmError } from "../../support/errors.js";
import { type RangeSet, rank } from "../../support/range-set.js";

export interface Marker {
  readonly id: number;
  /** Variables are ordered by name. The two constants have a name that sorts last. */
  readonly variable: string;
  readonly cuts: readonly string[];
  /** One more than there are cuts. */
  readonly children: readonly Marker[];
}

export const NEVER: Marker = { id: 0, variable: "\uffff", cuts: [], children: [] };
export const ALWAYS: Marker = { id: 1, variable: "\uffff", cuts: [], children: [] };

// These tables only cache pure results, so sharing them between resolutions changes nothing.
const nodes = new Map<string, Marker>();
const conjunctions = new Map<number, Marker>();
const negations = new Map<Marker, Marker>([
  [NEVER, ALWAYS],
  [ALWAYS, NEVER],
]);

/** Real markers take a few hundred steps; a contrived one of 2 kB would take more than any machine has. */
const MOST_STEPS = 100_000;
let budget: { steps: number; subject: () => string } | undefined;

/** Refuses work that grows exponentially, as any exact algebra's can. `subject` names it for the error. */
export function withinBudget<T>(work: () => T, subject: () => string): T {
  if (budget) return work();
  budget = { steps: MOST_STEPS, subject };
  try {
    return work();
  } finally {
    budget = undefined;
  }
}

function node(variable: string, allCuts: readonly string[], allChildren: readonly Marker[]): Marker {
  const children = [allChildren[0] as Marker];
  const cuts: string[] = [];
  allCuts.forEach((cut, i) => {
    const child = allChildren[i + 1] as Marker;
    if (cut === "") children[0] = child;
    else if (child !== children.at(-1)) {
      cuts.push(cut);
      children.push(child);
    }
  });
  if (cuts.length === 0) return children[0] as Marker;
  const signature = JSON.stringify([variable, cuts, children.map((child) => child.id)]);
  let found = nodes.get(signature);
  if (!found) {
    found = { id: nodes.size + 2, variable, cuts, children };
    nodes.set(signature, found);
  }
  return found;
}

/** The environments in which `variable` has a value in `values`. */
export function where(variable: string, values: RangeSet): Marker {
  return node(variable, values, [NEVER, ...values.map((_, i) => (i % 2 === 0 ? ALWAYS : NEVER))]);
}

export function not(marker: Marker): Marker {
  let result = negations.get(marker);
  if (!result) {
    result = node(marker.variable, marker.cuts, marker.children.map(not));
    negations.set(marker, result).set(result, marker);
  }
  return result;
}

export function and(a: Marker, b: Marker): Marker {
  if (a === b || b === ALWAYS || a === NEVER) return a;
  if (a === ALWAYS || b === NEVER) return b;
  const pair = Math.min(a.id, b.id) * 2 ** 26 + Math.max(a.id, b.id);
  let result = conjunctions.get(pair);
  if (!result) {
    if (budget && budget.steps-- === 0) {
      throw new TpdmError("marker-too-complex", `${budget.subject()} is too complex to reason about`);
    }
    const variable = a.variable < b.variable ? a.variable : b.variable;
    const cuts = [...new Set([a, b].flatMap((side) => (side.variable === variable ? side.cuts : [])))].sort();
    const children = ["", ...cuts].map((value) =>
      and(childAt(a, variable, value), childAt(b, variable, value)),
    );
    result = node(variable, cuts, children);
    conjunctions.set(pair, result);
  }
  return result;
}

export function or(a: Marker, b: Marker): Marker {
  if (a === b || b === NEVER || a === ALWAYS) return a;
  return a === NEVER || b === ALWAYS ? b : not(and(not(a), not(b)));
}

export function allOf(markers: readonly Marker[]): Marker {
  return markers.reduce(and, ALWAYS);
}

export function anyOf(markers: readonly Marker[]): Marker {
  return markers.reduce(or, NEVER);
}

export function overlaps(a: Marker, b: Marker): boolean {
  return and(a, b) !== NEVER;
}

/** Whether every environment of `a` is one of `b`. */
export function implies(a: Marker, b: Marker): boolean {
  return and(a, b) === a;
}

function childAt(marker: Marker, variable: string, value: string): Marker {
  return marker.variable === variable ? (marker.children[rank(marker.cuts, value)] as Marker) : marker;
}

/** Each child of a node, with all the values that lead to it. */
export function branches(marker: Marker): Map<Marker, RangeSet> {
  const result = new Map<Marker, RangeSet>();
  marker.children.forEach((child, i) => {
    result.set(child, [
      ...(result.get(child) ?? []),
      marker.cuts[i - 1] ?? "",
      ...marker.cuts.slice(i, i + 1),
    ]);
  });
  return result;
}
