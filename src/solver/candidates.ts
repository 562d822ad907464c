/**
 * Adapts the solver to a caller's own kinds of requirement and candidate, which it never looks into.
 *
 * A candidate's "version" is its place in the provider's list, and a requirement is the set of the places that
 * satisfy it. So candidates need no order beyond that of preference, and requirements no algebra.
 */

import { checkpoint, remember, settleAll } from "../support/async.js";
import { between, contains, type RangeSet } from "../support/range-set.js";
import { orderByDependencies } from "./order.js";
import type { Fact } from "./provider.js";
import { solve as solveFacts } from "./solve.js";

/** Tells the solver about requirements `R` and candidates `C`. It picks one candidate for each name. */
export interface Provider<R, C> {
  /** The name of what a requirement asks for. */
  identify(requirement: R): string;
  /** All that goes by a name, best first. Asked once for each name. */
  candidates(name: string): Iterable<C> | Promise<Iterable<C>>;
  isSatisfiedBy(requirement: R, candidate: C): boolean;
  /** Asked once for each candidate that is tried. */
  dependencies(candidate: C): Iterable<R> | Promise<Iterable<R>>;
  /** Names with lower numbers choose first, and so get their best candidates. By default all are equal. */
  priority?(name: string): number;
}

export interface SolveOptions<R, C> {
  readonly requirements: Iterable<R>;
  readonly provider: Provider<R, C>;
  /** Called for each candidate that the solver tries. */
  readonly onTry?: ((name: string, candidate: C) => void) | undefined;
  /** Looked at between calls to the provider. */
  readonly signal?: AbortSignal | undefined;
}

export type SolveResult<R, C> =
  | {
      readonly solved: true;
      /** By name, each after those that it depends on. */
      readonly chosen: ReadonlyMap<string, C>;
      /** The names that each chosen candidate requires. */
      readonly dependencies: ReadonlyMap<string, readonly string[]>;
      /** Sets of names that all need each other. */
      readonly cycles: readonly (readonly string[])[];
    }
  | {
      readonly solved: false;
      /** Requirements that cannot all be met. One of the caller's own has no `dependent`. */
      readonly conflicts: readonly { readonly requirement: R; readonly dependent: C | undefined }[];
    };

const STANDING = { early: -1, normal: 0, late: 1 };
/** How long the solver keeps the event loop to itself when the provider never waits. */
const BREATH_MS = 20;

export async function solve<R, C>(options: SolveOptions<R, C>): Promise<SolveResult<R, C>> {
  type Demand = Fact<string, { readonly requirement: R; readonly dependent: C | undefined }>;
  const { provider, onTry, signal } = options;
  const lists = new Map<string, Promise<C[]>>();
  const demands = new Map<string, Promise<Demand[]>>();
  let lastBreath = Date.now();

  const listOf = (name: string): Promise<C[]> =>
    remember(lists, name, async () => [...(await provider.candidates(name))]);

  const toFacts = (
    requirements: Iterable<R>,
    subject?: Demand["subject"],
    dependent?: C,
  ): Promise<Demand[]> =>
    settleAll(
      Array.from(requirements, async (requirement) => {
        const name = provider.identify(requirement);
        const fits = (await listOf(name)).map((each) => provider.isSatisfiedBy(requirement, each));
        const requires = { package: name, versions: placesOf(fits) };
        return { subject, requires, cause: { requirement, dependent } };
      }),
    );

  const demandsOf = (name: string, place: number, candidate: C): Promise<Demand[]> =>
    remember(demands, `${place} ${name}`, async () => {
      const subject = { package: name, versions: between(keyOf(place), keyOf(place + 1)) };
      return toFacts(await provider.dependencies(candidate), subject, candidate);
    });

  signal?.throwIfAborted();
  const outcome = await solveFacts(await toFacts(options.requirements), {
    priority: (name, standing) => provider.priority?.(name) ?? STANDING[standing],
    async examine(name, allowed) {
      if (Date.now() - lastBreath > BREATH_MS) {
        await checkpoint(signal);
        lastBreath = Date.now();
      }
      signal?.throwIfAborted();
      const list = await listOf(name);
      // Only requirements make a name required, and they allow nothing but places in its list.
      const place = list.findIndex((_, i) => contains(allowed, keyOf(i)));
      onTry?.(name, list[place] as C);
      return { version: keyOf(place), facts: await demandsOf(name, place, list[place] as C) };
    },
  });
  signal?.throwIfAborted();
  if (!outcome.solved) return { solved: false, conflicts: outcome.proof.map(({ cause }) => cause) };

  const picked = new Map<string, C>();
  const dependencies = new Map<string, string[]>();
  for (const [name, key] of outcome.versions) {
    const candidate = (await listOf(name))[Number(key)] as C;
    const facts = await demandsOf(name, Number(key), candidate);
    picked.set(name, candidate);
    dependencies.set(name, [...new Set(facts.flatMap(({ requires }) => requires?.package ?? []))]);
  }
  const { order, cycles } = orderByDependencies(dependencies);
  const chosen = new Map(order.map((name) => [name, picked.get(name) as C]));
  return { solved: true, chosen, dependencies, cycles };
}

function keyOf(place: number): string {
  return String(place).padStart(10, "0");
}

function placesOf(fits: readonly boolean[]): RangeSet {
  return [...fits, false].flatMap((fit, i) => (Boolean(fit) === Boolean(fits[i - 1]) ? [] : keyOf(i)));
}
