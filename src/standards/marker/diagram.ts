/**
 * Represents sets of environments as reduced, ordered, interned decision diagrams.
 *
 * A node tests one variable: `cuts` divide its values into intervals, and each interval leads to a child. Variables
 * appear in one order on every path, neighbouring intervals never share a child, and equal nodes are one object. So
 * two markers mean the same exactly when they are `===`.
 */
import { TpdmError } from "../../support/errors.js";
import type { RangeSet } from "../../support/range-set.js";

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
const MAX_STEPS = 100_000;
let budget: { steps: number; subject: () => string } | undefined;

/** Refuses work that grows exponentially, as any exact algebra's can. `subject` names it for the error. */
export function withinBudget<T>(work: () => T, subject: () => string): T {
  if (budget) return work();
  budget = { steps: MAX_STEPS, subject };
  try {
    return work();
  } finally {
    budget = undefined;
  }
}

function node(variable: string, allCuts: readonly string[], allChildren: readonly Marker[]): Marker {
  const skipped = allCuts[0] === "" ? 1 : 0;
  let last = allChildren[skipped] as Marker;
  const children = [last];
  const cuts: string[] = [];
  let signature = `${variable.length} ${variable} ${last.id}`;
  for (let i = skipped; i < allCuts.length; i++) {
    if (allChildren[i + 1] === last) continue;
    const cut = allCuts[i] as string;
    last = allChildren[i + 1] as Marker;
    cuts.push(cut);
    children.push(last);
    signature += ` ${cut.length} ${cut} ${last.id}`;
  }
  if (cuts.length === 0) return last;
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
      throw new TpdmError("marker-too-complex", `${budget.subject()} is too complex for tpdm to evaluate`);
    }
    result = a.variable <= b.variable ? conjoin(a, b) : conjoin(b, a);
    conjunctions.set(pair, result);
  }
  return result;
}

/** Walks the intervals of `a`'s variable, which `b` either tests first too or not at all. */
function conjoin(a: Marker, b: Marker): Marker {
  if (a.variable !== b.variable)
    return node(
      a.variable,
      a.cuts,
      a.children.map((child) => and(child, b)),
    );
  const cuts: string[] = [];
  const children: Marker[] = [];
  for (let i = 0, j = 0; ; ) {
    children.push(and(a.children[i] as Marker, b.children[j] as Marker));
    const left = a.cuts[i];
    const right = b.cuts[j];
    const cut = left === undefined || (right !== undefined && right < left) ? right : left;
    if (cut === undefined) return node(a.variable, cuts, children);
    cuts.push(cut);
    if (left === cut) i++;
    if (right === cut) j++;
  }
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
