/**
 * Implements PubGrub, a version solver that learns from each conflict.
 *
 * It decides one package at a time and derives what follows (unit propagation). When the assignments meet every term
 * of an incompatibility, it traces the conflict back to its root cause, records that as a new incompatibility, and
 * jumps back to where that makes a difference. An incompatibility with no terms proves that there is no solution.
 *
 * Invariants: a package's `allowed` is the intersection of its assignments and never empty; assignments at depth 0
 * follow from the facts alone; and the provider is asked one thing at a time, so the result cannot depend on how long
 * an answer takes.
 */
import {
  complement,
  contains,
  EVERYTHING,
  intersect,
  isDisjoint,
  isSubset,
  only,
  type RangeSet,
} from "../support/range-set.js";
import {
  type Assignment,
  factsBehind,
  fromFact,
  type Incompatibility,
  isRequired,
  type Level,
  type PackageState,
  resolveOn,
  type Term,
} from "./incompatibility.js";
import type { Fact, Outcome, Provider, SolverView } from "./provider.js";

/**
 * When one decision has ruled out this many versions of another package, the two change places. Otherwise
 * the newest release of the first would push the second back to a release from years ago.
 */
const PATIENCE = 5;

export function solve<P, C>(
  requirements: readonly Fact<P, C>[],
  provider: Provider<P, C>,
): Promise<Outcome<P, C>> {
  return new Solver(provider).run(requirements);
}

class Solver<P, C> implements SolverView<P, C> {
  private readonly states = new Map<P, PackageState<P, C>>();
  private readonly known = new Map<Fact<P, C>, Incompatibility<P, C>>();
  private readonly trail: Assignment<P, C>[] = [];
  private readonly levels: Level<P, C>[] = [{ depth: 0, parked: [] }];
  /** The packages that are required and not decided. */
  private readonly open = new Set<PackageState<P, C>>();
  private retreatTo: PackageState<P, C> | undefined;

  constructor(private readonly provider: Provider<P, C>) {}

  decided(pkg: P): string | undefined {
    return this.states.get(pkg)?.decision?.version;
  }

  reasons(pkg: P): Fact<P, C>[] {
    return factsBehind(this.stateOf(pkg).assignments.flatMap(({ cause }) => cause ?? []));
  }

  async run(requirements: readonly Fact<P, C>[]): Promise<Outcome<P, C>> {
    const roots = requirements.map((fact) => this.learn(fact));
    let failure = roots.find(({ terms }) => terms.length === 0) ?? this.propagate([...this.states.values()]);
    while (!failure) {
      if (this.retreatTo) this.undo([this.retreatTo]);
      this.retreatTo = undefined;
      const state = this.nextPackage();
      if (state) {
        failure = await this.tryPackage(state);
        continue;
      }
      const stale = this.provider.review?.(this) ?? [];
      if (stale.length === 0) {
        const decided = [...this.states.values()].flatMap((each): [P, string][] =>
          each.decision ? [[each.package, each.decision.version]] : [],
        );
        return { solved: true, versions: new Map(decided) };
      }
      this.undo(stale.map((pkg) => this.stateOf(pkg)));
    }
    return { solved: false, proof: factsBehind([failure]) };
  }

  private nextPackage(): PackageState<P, C> | undefined {
    let best: PackageState<P, C> | undefined;
    let lowest = Infinity;
    for (const state of this.open) {
      const priority = this.provider.priority(state.package, state.standing, this);
      if (!best || priority < lowest) {
        best = state;
        lowest = priority;
      }
    }
    return best;
  }

  private async tryPackage(state: PackageState<P, C>): Promise<Incompatibility<P, C> | undefined> {
    const { version, facts } = await this.provider.examine(state.package, state.allowed, this);
    const learned = facts.map((fact) => this.learn(fact));
    if (version !== undefined) {
      const holds = (term: Term<P, C>): boolean =>
        term.state === state ? contains(term.values, version) : isSubset(term.state.allowed, term.values);
      // Deciding on a version that is already doomed would only have to be taken back.
      const obstacle = learned.find(({ terms }) => terms.every(holds));
      if (obstacle) this.noteConflict(state, obstacle);
      else {
        this.levels.push({ depth: this.levels.length, parked: [] });
        state.decision = { version, depth: this.levels.length - 1 };
        this.assign(state, only(version), undefined);
      }
    }
    return this.propagate([state]);
  }

  private learn(fact: Fact<P, C>): Incompatibility<P, C> {
    const known = this.known.get(fact);
    if (known) return known;
    const incompatibility = this.watch(fromFact(fact, this.stateOf));
    this.known.set(fact, incompatibility);
    return incompatibility;
  }

  private watch(incompatibility: Incompatibility<P, C>): Incompatibility<P, C> {
    for (const { state } of incompatibility.terms) state.watched.push(incompatibility);
    return incompatibility;
  }

  /** Derives all that follows from changes to some packages. Returns the proof if that is failure. */
  private propagate(changed: PackageState<P, C>[]): Incompatibility<P, C> | undefined {
    for (let state = changed.pop(); state; state = changed.pop()) {
      const { watched } = state;
      for (let i = watched.length - 1; i >= 0; i--) {
        let incompatibility = watched[i] as Incompatibility<P, C>;
        let open = this.soleOpenTerm(incompatibility);
        if (open === "several") continue;
        if (open === "none") {
          const learned = this.analyse(incompatibility);
          if (!learned.term) return learned.incompatibility;
          this.noteConflict(learned.term.state, learned.incompatibility);
          incompatibility = learned.incompatibility;
          open = learned.term;
          changed.length = 0;
          i = 0;
        } else {
          // The incompatibility cannot propagate again until that level is undone, and long backtracking collects
          // thousands of these.
          ("depth" in open ? open : (this.levels.at(-1) as Level<P, C>)).parked.push({
            state,
            incompatibility,
          });
          if (i === watched.length - 1) watched.pop();
          else watched.splice(i, 1);
          if ("depth" in open) continue;
        }
        this.assign(open.state, complement(open.values), incompatibility);
        if (!changed.includes(open.state)) changed.push(open.state);
      }
    }
    return undefined;
  }

  /** The one term that does not hold yet, or how many there are; or the level from which on one is false. */
  private soleOpenTerm({ terms }: Incompatibility<P, C>): Term<P, C> | "none" | "several" | Level<P, C> {
    let open: Term<P, C> | "none" | "several" = "none";
    for (let i = 0; i < terms.length; i++) {
      const term = terms[i] as Term<P, C>;
      const { allowed, assignments } = term.state;
      if (isDisjoint(allowed, term.values)) {
        return (
          firstWhere(assignments, (each) => isDisjoint(each.allowed, term.values))?.level ??
          (this.levels[0] as Level<P, C>)
        );
      }
      if (open !== "several" && !isSubset(allowed, term.values)) open = open === "none" ? term : "several";
    }
    return open;
  }

  /** Finds the root cause of a conflict and jumps back to where it has one open term. No term means failure. */
  private analyse(conflict: Incompatibility<P, C>): {
    incompatibility: Incompatibility<P, C>;
    term?: Term<P, C>;
  } {
    let incompatibility = conflict;
    while (incompatibility.terms.length > 0) {
      const satisfiers = incompatibility.terms
        .map((term) => ({
          term,
          by: firstWhere(term.state.assignments, ({ allowed }) =>
            isSubset(allowed, term.values),
          ) as Assignment<P, C>,
        }))
        .sort((a, b) => b.by.order - a.by.order);
      const { term, by: last } = satisfiers[0] as (typeof satisfiers)[number];
      // The last assignment may meet its term only together with an earlier one for the same package.
      const partner = isSubset(last.values, term.values)
        ? undefined
        : firstWhere(term.state.assignments, ({ allowed }) =>
            isSubset(intersect(allowed, last.values), term.values),
          );
      const depth = Math.max(satisfiers[1]?.by.level.depth ?? 0, partner?.level.depth ?? 0);
      if (!last.cause || depth < last.level.depth) {
        this.backtrack(depth);
        return {
          incompatibility: incompatibility === conflict ? conflict : this.watch(incompatibility),
          term,
        };
      }
      incompatibility = resolveOn(term.state, incompatibility, last.cause);
    }
    return { incompatibility };
  }

  private noteConflict(rejected: PackageState<P, C>, incompatibility: Incompatibility<P, C>): void {
    const ownerOf = (state: PackageState<P, C>): PackageState<P, C> =>
      this.stateOf(this.provider.owner?.(state.package) ?? state.package);
    const victim = ownerOf(rejected);
    const culprits = incompatibility.terms
      .filter(({ state }) => state.decision)
      .map(({ state }) => ownerOf(state))
      .filter((state) => state !== victim);
    if (culprits.length > 0 && ++victim.rejections >= PATIENCE && victim.standing === "normal")
      victim.standing = "early";
    for (const culprit of culprits) {
      if (++culprit.blames < PATIENCE || culprit.standing !== "normal" || victim.standing !== "early")
        continue;
      culprit.standing = "late";
      if (
        this.provider.priority(victim.package, "early", this) <
        this.provider.priority(culprit.package, "late", this)
      )
        this.retreatTo ??= culprit;
    }
  }

  private assign(
    state: PackageState<P, C>,
    values: RangeSet,
    cause: Incompatibility<P, C> | undefined,
  ): void {
    const level = this.levels.at(-1) as Level<P, C>;
    const assignment = {
      state,
      values,
      allowed: intersect(state.allowed, values),
      level,
      order: this.trail.length,
      cause,
    };
    this.trail.push(assignment);
    state.assignments.push(assignment);
    this.refresh(state);
  }

  /** Takes back the decisions on some packages, and all that came after the first of them. */
  private undo(states: readonly PackageState<P, C>[]): void {
    this.backtrack(Math.min(...states.map(({ decision }) => decision?.depth ?? this.levels.length)) - 1);
  }

  private backtrack(depth: number): void {
    for (const { parked } of this.levels.splice(depth + 1)) {
      for (const { state, incompatibility } of parked) state.watched.push(incompatibility);
    }
    while ((this.trail.at(-1)?.level.depth ?? 0) > depth) {
      const { state, cause } = this.trail.pop() as Assignment<P, C>;
      state.assignments.pop();
      if (!cause) state.decision = undefined;
      this.refresh(state);
    }
  }

  private refresh(state: PackageState<P, C>): void {
    state.allowed = state.assignments.at(-1)?.allowed ?? EVERYTHING;
    if (isRequired(state.allowed) && !state.decision) this.open.add(state);
    else this.open.delete(state);
  }

  private readonly stateOf = (pkg: P): PackageState<P, C> => {
    let state = this.states.get(pkg);
    if (!state) {
      state = {
        package: pkg,
        assignments: [],
        watched: [],
        allowed: EVERYTHING,
        decision: undefined,
        standing: "normal",
        rejections: 0,
        blames: 0,
      };
      this.states.set(pkg, state);
    }
    return state;
  };
}

/** The first item that passes a test which, once passed, is passed by all later ones. It is usually near the end. */
function firstWhere<T>(items: readonly T[], test: (item: T) => boolean): T | undefined {
  let low = items.length - 1;
  let high = items.length;
  for (let step = 1; low >= 0 && test(items[low] as T); step *= 2) {
    high = low;
    low -= step;
  }
  low = Math.max(low + 1, 0);
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(items[middle] as T)) high = middle;
    else low = middle + 1;
  }
  return items[low];
}
