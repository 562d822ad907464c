/**
 * Guesses what the solver will ask for, and fetches it meanwhile: a package's page as soon as it is named,
 * then the metadata of its likeliest version, then the same for what that requires.
 *
 * Guesses only fill caches, so they can never change the result. They wait for the event loop to turn,
 * which it does only when the solver waits for the network: a warm resolution guesses nothing.
 */
import type { Listing } from "../sources/listing.js";
import { isWheel } from "../standards/file-name.js";
import { and, type Marker, NEVER } from "../standards/marker/diagram.js";
import { pythonsOf } from "../standards/marker/python-range.js";
import type { PackageName } from "../standards/name.js";
import { between, EVERYTHING, intersect, NOTHING, type RangeSet, unite } from "../support/range-set.js";
import type { Candidate } from "./candidate.js";
import type { Catalog, Rules } from "./catalog.js";
import type { Dependencies, Dependency } from "./dependencies.js";
import { type Pins, rangeOfPin } from "./pins.js";
import type { ResolverTools } from "./request.js";

const LARGEST_BATCH = 100;
const LONG_WALK = 5;

export interface PrefetchTools {
  readonly tools: ResolverTools;
  readonly catalog: Catalog;
  readonly dependencies: Dependencies;
  readonly pins: Pins;
  wantsLowest(name: PackageName): boolean;
  /** The names that the project ties to a link or to a source. They must not be sent to any other index. */
  readonly tied: ReadonlySet<PackageName>;
}

export class Prefetcher {
  /** By dependency, or by name for a walk, of which only the latest counts. */
  private readonly queue = new Map<Dependency | PackageName, () => Promise<void>>();
  private readonly asked = new Set<string>();
  private readonly followed = new Map<Candidate, Set<string>>();
  private isScheduled = false;
  private isStopped = false;

  constructor(private readonly parts: PrefetchTools) {}

  want(dependency: Dependency, where: Marker): void {
    this.later(dependency, () => this.guess(dependency, where));
  }

  /** The solver keeps rejecting versions of a package, so the next ones are fetched in growing batches. */
  walk(
    name: PackageName,
    listing: Listing,
    allowed: RangeSet,
    rules: Rules,
    where: Marker,
    tried: number,
  ): void {
    this.later(name, async () => {
      let left = Math.min(tried * 4, LARGEST_BATCH);
      // When the solver backtracks far, the parent's bound moves down too, so the versions beyond it are needed next.
      const beyond = rules.lowest ? between(allowed.at(-1) ?? "") : between("", allowed[0]);
      const range = tried < LONG_WALK ? allowed : unite(allowed, beyond);
      for (const candidate of this.parts.catalog.candidates(name, listing, range, rules)) {
        if (left-- === 0) break;
        this.follow(candidate, [], where);
      }
    });
  }

  stop(): void {
    this.isStopped = true;
  }

  private later(key: Dependency | PackageName, work: () => Promise<void>): void {
    this.queue.set(key, work);
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      if (!this.parts.tools.http.isActive || this.isStopped) return;
      const waiting = [...this.queue.values()];
      this.queue.clear();
      // A failed prefetch is ignored. If it matters, the solver gets the same error.
      for (const each of waiting) each().catch(() => {});
    });
  }

  private async guess({ requirement }: Dependency, where: Marker): Promise<void> {
    const { name, extras, specifier, link } = requirement;
    const { catalog, pins, tools, wantsLowest } = this.parts;
    const python = pythonsOf(where)[0] ?? "";
    const signature = `${name} ${extras} ${python} ${specifier.range}`;
    if (link || this.asked.has(signature) || this.parts.tied.has(name)) return;
    this.asked.add(signature);

    const pin = pins.of(name, where).find((each) => intersect(specifier.range, rangeOfPin(each)).length > 0);
    if (pin?.candidate) return this.follow(pin.candidate, extras, where);
    const range = pin ? rangeOfPin(pin) : specifier.range;
    const pick = (listing: Listing | undefined): void => {
      const rules = { prereleases: NOTHING, yanked: NOTHING, python, lowest: wantsLowest(name) };
      const candidate =
        listing &&
        (catalog.best(name, listing, range, rules) ??
          catalog.best(name, listing, range, { ...rules, prereleases: EVERYTHING }));
      if (candidate) this.follow(candidate, extras, where);
    };
    // An outdated cached page usually leads to the same dependencies, and saves a round trip.
    await Promise.all([tools.finder.listing(name).then(pick), tools.finder.lastSeen(name).then(pick)]);
  }

  private follow(candidate: Candidate, extras: readonly string[], where: Marker): void {
    // Reading an sdist's metadata can run its code, which a guess must not do.
    if (this.isStopped || (candidate.origin.kind === "index" && !isWheel(candidate.origin.metadataFile.name)))
      return;
    const seen = this.followed.get(candidate) ?? new Set();
    for (const part of extras.length > 0 ? [[], extras] : [[]]) {
      const signature = `${part} ${where.id}`;
      if (seen.has(signature)) continue;
      this.followed.set(candidate, seen.add(signature));
      this.parts.dependencies.describe(candidate, part).then(
        ({ dependencies }) => {
          for (const dependency of dependencies) {
            const next = and(where, dependency.marker);
            if (next !== NEVER) this.guess(dependency, next).catch(() => {});
          }
        },
        () => {},
      );
    }
  }
}
