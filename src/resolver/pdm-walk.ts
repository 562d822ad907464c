/**
 * The markers and groups that PDM would give a solution's packages. It joins the requirements on a package
 * in the order in which it decided their parents. Where it need not backtrack, as in any relock, that order
 * follows from the finished graph.
 */
import { type Wording, type Wordsmith, withWordsmith } from "../standards/marker/pdm-format.js";
import type { Requirement } from "../standards/requirement.js";
import { remember } from "../support/async.js";
import { compareText } from "../support/words.js";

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
  const markers = joinMarkers(decided);
  const groups = new Map<string, Set<string>>();
  const steps = roots.flatMap(({ key, groups = [] }) => groups.map((group) => ({ key, group })));
  for (const { key, group } of steps) {
    const known = remember(groups, key, () => new Set());
    if (known.has(group)) continue;
    known.add(group);
    for (const next of needsOf(key)) steps.push({ key: next.key, group });
  }
  return new Map(
    [...decided].map(([key, needs]) => [
      key,
      { needs, marker: markers.get(key), groups: groups.get(key) ?? new Set() },
    ]),
  );
}

function decide(roots: readonly Need[], needsOf: (key: string) => readonly Need[]): Map<string, Need[]> {
  const met = new Map<string, Need[]>();
  const decided = new Map<string, Need[]>();
  const waiting = new Map<string, number>();
  const meet = (need: Need): void => {
    const needs = remember(met, need.key, () => []);
    needs.push(need);
    if (!decided.has(need.key)) waiting.set(need.key, urgency(needs));
  };
  roots.forEach(meet);
  while (waiting.size > 0) {
    let [next, most] = ["", -1];
    for (const [key, score] of waiting) {
      if (score > most || (score === most && compareText(key, next) < 0)) [next, most] = [key, score];
    }
    waiting.delete(next);
    decided.set(next, met.get(next) ?? []);
    needsOf(next).forEach(meet);
  }
  return decided;
}

/** Orders packages as PDM does: the project's own requirements, then links, then pins, then by number of clauses. */
function urgency(needs: readonly Need[]): number {
  const clauses = needs.flatMap(({ requirement }) => requirement.specifier.clauses);
  const traits = [
    needs.some(({ parent }) => parent === undefined),
    needs.some(({ requirement }) => requirement.link),
    clauses.some(({ operator }) => operator.startsWith("==")),
  ];
  return traits.reduce((score, trait) => score * 2 + Number(trait), 0) * 2 ** 32 + clauses.length;
}

/** Orders parents before children. A cycle is cut at its first package, which is computed again at the end. */
function joinMarkers(decided: ReadonlyMap<string, readonly Need[]>): Map<string, Wording | undefined> {
  const markers = new Map<string, Wording | undefined>();
  const open = new Set(decided.keys());
  const cuts = new Map<string, Set<string | undefined>>();
  const openParents = (key: string): (string | undefined)[] =>
    (decided.get(key) ?? [])
      .map(({ parent }) => parent)
      .filter((parent) => open.has(parent ?? "") && !cuts.get(key)?.has(parent));
  const settle = (key: string, ignored?: ReadonlySet<string | undefined>): void => {
    const needs = (decided.get(key) ?? []).filter(({ parent }) => !ignored?.has(parent));
    markers.set(
      key,
      withWordsmith((smith) => joinNeeds(smith, needs, markers)),
    );
  };
  while (open.size > 0) {
    const ready = [...open].filter((key) => openParents(key).length === 0);
    for (const key of ready) settle(key, cuts.get(key));
    for (const key of ready) open.delete(key);
    const cut = ready.length === 0 && [...open].find((key) => !cuts.has(key));
    if (cut) cuts.set(cut, new Set(openParents(cut)));
  }
  for (const key of cuts.keys()) settle(key);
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
