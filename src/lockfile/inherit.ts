/**
 * Works out where and for which groups each package of a dependency graph is needed: markers are joined
 * with "and" along a path, and with "or" across paths.
 *
 * Beside the exact set of environments it keeps the comparisons as their authors wrote them, in the order
 * in which PDM joins them, so that both tools print the same text for a marker in the usual cases.
 */
import { toMarker } from "../standards/marker/convert.js";
import {
  ALWAYS,
  allOf,
  and,
  anyOf,
  implies,
  type Marker,
  NEVER,
  or,
  overlaps,
} from "../standards/marker/diagram.js";
import { type Comparison, joinMarkers, type MarkerExpression } from "../standards/marker/expression.js";
import { prune } from "../standards/marker/simplify.js";

export interface Edge<N> {
  readonly to: N;
  readonly marker: MarkerExpression | undefined;
}

export interface RootEdge<N> extends Edge<N> {
  readonly groups: readonly string[];
}

export interface Reach {
  /** Exact within the region, and unspecified outside it. */
  marker: Marker;
  /** The same marker as a list of alternatives; undefined once there are too many to read. */
  clauses: Comparison[][] | undefined;
  readonly groups: Set<string>;
}

const MAX_CLAUSES = 8;

/** A node that no environment in `region` needs is not in the result. */
export function inherit<N>(
  roots: readonly RootEdge<N>[],
  edgesOf: (node: N) => readonly Edge<N>[],
  region: Marker,
): Map<N, Reach> {
  const reached = new Map<N, Reach>();
  const start: Reach = { marker: ALWAYS, clauses: [[]], groups: new Set() };
  const queue = roots.map((edge): [Edge<N>, Reach] => [edge, start]);
  for (const [edge, parent] of queue) {
    const marker = and(toMarker(edge.marker), parent.marker);
    if (!overlaps(marker, region)) continue;
    const reach = reached.get(edge.to) ?? { marker: NEVER, clauses: [], groups: new Set() };
    if (implies(marker, reach.marker)) continue;
    reach.marker = or(reach.marker, marker);
    reach.clauses =
      reach.marker === ALWAYS ? [[]] : extend(reach.clauses, edge.marker, parent.clauses, region);
    reached.set(edge.to, reach);
    for (const next of edgesOf(edge.to)) queue.push([next, reach]);
  }

  for (const group of new Set(roots.flatMap((root) => root.groups))) {
    const needed = new Map<N, Marker>();
    const steps = roots
      .filter((root) => root.groups.includes(group))
      .map((edge): [Edge<N>, Marker] => [edge, region]);
    for (const [edge, from] of steps) {
      const known = needed.get(edge.to) ?? NEVER;
      const marker = or(known, and(toMarker(edge.marker), from));
      if (marker === known) continue;
      needed.set(edge.to, marker);
      reached.get(edge.to)?.groups.add(group);
      for (const next of edgesOf(edge.to)) steps.push([next, marker]);
    }
  }
  return reached;
}

/** The clauses as an expression; undefined if there are none to show. */
export function clausesExpression(
  clauses: readonly Comparison[][] | undefined,
): MarkerExpression | undefined {
  if (!clauses?.length || clauses.some((clause) => clause.length === 0)) return undefined;
  return joinMarkers(
    "or",
    clauses.map((clause) => joinMarkers("and", clause)),
  );
}

function holds(clause: readonly Comparison[]): Marker {
  return allOf(clause.map(toMarker));
}

function extend(
  known: Reach["clauses"],
  edge: MarkerExpression | undefined,
  parent: Reach["clauses"],
  region: Marker,
): Reach["clauses"] {
  const added = product(edge ? alternatives(edge) : [[]], parent);
  if (!known || !added) return undefined;
  const possible = added
    .filter((clause) => overlaps(holds(clause), region))
    .map((clause) => prune([...new Set(clause)], (rest) => holds(rest) === holds(clause)));
  const all = [...known, ...possible];
  const whole = anyOf(all.map(holds));
  const kept = prune(all, (rest) => anyOf(rest.map(holds)) === whole);
  return kept.length > MAX_CLAUSES ? undefined : kept;
}

function alternatives(marker: MarkerExpression): Reach["clauses"] {
  if (marker.kind === "comparison") return [[marker]];
  const parts = marker.operands.map(alternatives);
  if (marker.kind === "and") return parts.reduce(product, [[]]);
  return parts.every((part) => part !== undefined) ? parts.flat() : undefined;
}

function product(left: Reach["clauses"], right: Reach["clauses"]): Reach["clauses"] {
  if (!left || !right || left.length * right.length > MAX_CLAUSES ** 2) return undefined;
  return left.flatMap((first) => right.map((second) => [...first, ...second]));
}
