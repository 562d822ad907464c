/**
 * The markers and groups that PDM would give a solution's packages. It joins the requirements on a package
 * in the order in which it decided their parents. Where it need not backtrack, as in any relock, that order
 * follows from the finished graph.
 */
import { type Wording, type Wordsmith, withWordsmith } from "../standards/marker/pdm-format.js";
import type { Requirement } from "../standards/requirement.js";
import type { Clause } from "../standards/specifier.js";

export interface Need {
  /** `name[extras]`. */
  readonly key: string;
  /** As it was declared. */
  readonly requirement: Pick<Requirement, "spelling" | "specifier" | "marker" | "link">;
  /** The key of what requires it; absent for the project. */
  readonly parent?: string | undefined;
  readonly groups?: readonly string[] | undefined;
}

export interface Visit {
  readonly needs: readonly Need[];
  /** Undefined if the marker is too complex. */
  readonly marker: Wording | undefined;
  readonly groups: ReadonlySet<string>;
}

/** In the order of PDM's decisions. */
export function walkAsPdm(
  roots: readonly Need[],
  needsOf: (key: string) => readonly Need[],
): Map<string, Visit> {
  const decided = decide(roots, needsOf);
  const markers = joinMarkers(decided, needsOf);
  const groups = new Map<string, Set<string>>();
  for (const group of new Set(roots.flatMap((root) => root.groups ?? []))) {
    const reached = new Set(roots.filter((root) => root.groups?.includes(group)).map(({ key }) => key));
    for (const key of reached) {
      groups.set(key, (groups.get(key) ?? new Set<string>()).add(group));
      for (const next of needsOf(key)) reached.add(next.key);
    }
  }
  const visits = new Map<string, Visit>();
  decided.forEach((needs, key) => {
    visits.set(key, { needs, marker: markers.get(key), groups: groups.get(key) ?? new Set() });
  });
  return visits;
}

/** A package that something needs, with what decides how soon PDM takes it up. */
interface Met {
  readonly key: string;
  readonly needs: Need[];
  traits: number;
  clauses: number;
}

/** PDM takes the project's own requirements first, then links, then pins, and then goes by the number of clauses. */
const [OWN, LINKED, PINNED] = [4, 2, 1];

function decide(roots: readonly Need[], needsOf: (key: string) => readonly Need[]): Map<string, Need[]> {
  const met = new Map<string, Met>();
  const decided = new Map<string, Need[]>();
  const waiting: Met[] = [];
  const meet = (need: Need): void => {
    let known = met.get(need.key);
    if (!known) {
      known = { key: need.key, needs: [], traits: 0, clauses: 0 };
      met.set(need.key, known);
      waiting.push(known);
    }
    const { specifier, link } = need.requirement;
    known.traits |=
      (need.parent === undefined ? OWN : 0) |
      (link ? LINKED : 0) |
      (specifier.clauses.some(isEquality) ? PINNED : 0);
    known.needs.push(need);
    known.clauses += specifier.clauses.length;
  };
  roots.forEach(meet);
  while (waiting.length > 0) {
    const next = waiting.reduce(moreUrgent);
    waiting.splice(waiting.indexOf(next), 1);
    decided.set(next.key, next.needs);
    needsOf(next.key).forEach(meet);
  }
  return decided;
}

function isEquality({ operator }: Clause): boolean {
  return operator === "==" || operator === "===";
}

function moreUrgent(a: Met, b: Met): Met {
  const lead = b.traits - a.traits || b.clauses - a.clauses;
  return lead > 0 || (lead === 0 && b.key < a.key) ? b : a;
}

/** Orders parents before children. A cycle is cut at its first package, which is computed again at the end. */
function joinMarkers(
  decided: ReadonlyMap<string, readonly Need[]>,
  needsOf: (key: string) => readonly Need[],
): Map<string, Wording | undefined> {
  const markers = new Map<string, Wording | undefined>();
  const isReady = ({ parent }: Need): boolean => parent === undefined || markers.has(parent);
  const isUnconditional = ({ requirement, parent }: Need): boolean =>
    !requirement.marker && (parent === undefined || markers.get(parent) === true);
  const settle = (key: string): void => {
    const needs = (decided.get(key) ?? []).filter(isReady);
    markers.set(
      key,
      needs.some(isUnconditional) || withWordsmith((smith) => joinNeeds(smith, needs, markers)),
    );
  };
  /** For each package without a marker, how many of its needs come from such packages. */
  const open = new Map<string, number>();
  const ready: string[] = [];
  const wait = (key: string, count: number): void => {
    open.set(key, count);
    if (count === 0) ready.push(key);
  };
  decided.forEach((needs, key) => {
    wait(key, needs.length - needs.filter(isReady).length);
  });
  const cuts: string[] = [];
  while (open.size > 0) {
    const key = ready.pop() ?? (open.keys().next().value as string);
    if (open.get(key) !== 0) cuts.push(key);
    open.delete(key);
    settle(key);
    for (const next of needsOf(key)) {
      const count = open.get(next.key);
      if (count) wait(next.key, count - 1);
    }
  }
  cuts.forEach(settle);
  return markers;
}

function joinNeeds(
  smith: Wordsmith,
  needs: readonly Need[],
  markers: ReadonlyMap<string, Wording | undefined>,
): Wording | undefined {
  let joined: Wording = needs.length === 0;
  for (const { requirement, parent } of needs) {
    const inherited = parent === undefined || markers.get(parent);
    if (inherited === undefined) return undefined;
    joined = smith.join("or", joined, smith.join("and", smith.read(requirement.marker), inherited));
  }
  return joined;
}
