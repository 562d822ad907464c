/** Writes a set of environments as a short marker in disjunctive form. */
import { describeValues, toMarker } from "./convert.js";
import {
  ALWAYS,
  allOf,
  and,
  anyOf,
  branches,
  implies,
  type Marker,
  NEVER,
  not,
  or,
  withinBudget,
} from "./diagram.js";
import {
  type Comparison,
  formatMarker,
  joinMarkers,
  type MarkerExpression,
  parseMarker,
} from "./expression.js";

/**
 * An expression that agrees with `marker` on every environment in `within`, and is free elsewhere.
 * Undefined means that it holds on all of them.
 */
export function toExpression(marker: Marker, within: Marker = ALWAYS): MarkerExpression | undefined {
  const allowed = or(marker, not(within));
  if (allowed === ALWAYS) return undefined;
  const required = and(marker, within);
  if (required === NEVER) return parseMarker('python_version < "0"');
  return withinBudget(
    () => cover(required, allowed),
    () => "a combination of the dependencies' markers",
  );
}

/** Alternatives that hold on all of `required` and nowhere outside `allowed`. */
function cover(required: Marker, allowed: Marker): MarkerExpression {
  const holds = (clause: readonly Comparison[]): Marker => allOf(clause.map(toMarker));
  const clauses: Comparison[][] = [];
  let covered = NEVER;
  // Each path through the diagram that is not covered yet becomes a clause, widened as far as it can go.
  const visit = (node: Marker, path: readonly Comparison[]): void => {
    if (implies(and(holds(path), node), covered)) return;
    if (node === ALWAYS) {
      const clause = prune(path, (rest) => implies(holds(rest), allowed));
      clauses.push(clause);
      covered = or(covered, holds(clause));
      return;
    }
    for (const [child, values] of branches(node)) {
      if (child === NEVER) continue;
      for (const step of describeValues(node.variable, values)) visit(child, [...path, ...step]);
    }
  };
  visit(required, []);
  const needed = prune(clauses, (rest) => implies(required, anyOf(rest.map(holds))));
  return joinMarkers(
    "or",
    needed.map((clause) => joinMarkers("and", clause)),
  );
}

export function describeMarker(marker: Marker, within: Marker = ALWAYS): string | undefined {
  const expression = toExpression(marker, within);
  return expression && formatMarker(expression);
}

/** Drops each item that the others can do without. */
export function prune<T>(items: readonly T[], suffices: (rest: readonly T[]) => boolean): T[] {
  let kept = [...items];
  for (const item of items.toReversed()) {
    const rest = kept.filter((other) => other !== item);
    if (suffices(rest)) kept = rest;
  }
  return kept;
}
