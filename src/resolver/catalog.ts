/** The releases of packages as one target sees them: which are usable, and in what order to try them. */
import type { Listing } from "../sources/listing.js";
import type { IndexFile } from "../sources/simple-api.js";
import { isWheel } from "../standards/file-name.js";
import type { PackageName } from "../standards/name.js";
import { memoize } from "../support/async.js";
import { between, contains, type RangeSet, rank } from "../support/range-set.js";
import { type Candidate, pythonFloor, type Refusal } from "./candidate.js";
import type { Policy, Target } from "./request.js";

/** What the requirements met so far allow for one package. */
export interface Rules {
  /** The pre-releases that compete with final releases. */
  readonly prereleases: RangeSet;
  readonly yanked: RangeSet;
  /** The oldest Python on which the package is needed. */
  readonly python: string;
  readonly lowest: boolean;
}

export class Catalog {
  private readonly offersOf = memoize((_: Listing) => new Map<number, Candidate | Refusal>());

  constructor(
    private readonly target: Target,
    private readonly policy: Policy,
    /** Releases that an earlier pass tried and dropped. They are treated as if no source had them. */
    readonly isDropped: (candidate: Candidate) => boolean,
  ) {}

  /** The usable releases in a range, best first. */
  *candidates(name: PackageName, listing: Listing, range: RangeSet, rules: Rules): Generator<Candidate> {
    const prefersWheels = this.policy.preferBinary(name);
    const postponed: Candidate[] = [];
    const { tiers } = listing;
    const inRange = positions(listing.keys, range, rules.lowest);
    for (const index of tiers ? [...inRange].sort((a, b) => (tiers[a] ?? 0) - (tiers[b] ?? 0)) : inRange) {
      const verdict = this.judge(name, listing, index, rules);
      if ("kind" in verdict || this.isDropped(verdict)) continue;
      if (prefersWheels && !verdict.files.some((file) => isWheel(file.name))) postponed.push(verdict);
      else yield verdict;
    }
    yield* postponed;
  }

  best(name: PackageName, listing: Listing, range: RangeSet, rules: Rules): Candidate | undefined {
    return this.candidates(name, listing, range, rules).next().value;
  }

  /** Why each release in a range is not usable, the newest first. */
  *refusals(
    name: PackageName,
    listing: Listing,
    range: RangeSet,
    rules: Rules,
  ): Generator<{ version: string; refusal: Refusal }> {
    for (const index of positions(listing.keys, range, false)) {
      const verdict = this.judge(name, listing, index, rules);
      if (!("kind" in verdict)) return;
      yield { version: listing.release(index).version.text, refusal: verdict };
    }
  }

  private judge(name: PackageName, listing: Listing, index: number, rules: Rules): Candidate | Refusal {
    const key = listing.keys[index] as string;
    if (listing.isPrerelease(index) && !contains(rules.prereleases, key)) return { kind: "prerelease" };
    const offers = this.offersOf(listing);
    const offer = offers.get(index) ?? this.offer(name, listing, index);
    offers.set(index, offer);
    if ("kind" in offer) return offer;
    if (offer.yanked !== undefined && !contains(rules.yanked, key))
      return { kind: "yanked", reason: offer.yanked };
    const floor = pythonFloor(offer.requiresPython);
    return floor > rules.python ? { kind: "python", floor, needed: rules.python } : offer;
  }

  private offer(name: PackageName, listing: Listing, index: number): Candidate | Refusal {
    const { version, files: all } = listing.release(index);
    const { policy, target } = this;
    const limit = policy.newestUpload(name);
    const uploaded =
      limit === undefined ? all : all.filter(({ uploadTime }) => Date.parse(uploadTime ?? "") <= limit);
    if (limit !== undefined && uploaded.length === 0)
      return all.some(({ uploadTime }) => uploadTime)
        ? { kind: "too-new", limit }
        : { kind: "no-upload-time" };

    const fitting = uploaded.filter((file) => target.acceptsFile(file.name));
    if (fitting.length === 0) return { kind: "no-file" };
    const noBinary = policy.noBinary(name);
    const onlyBinary = policy.onlyBinary(name);
    const permitted =
      noBinary || onlyBinary
        ? fitting.filter((file) => (isWheel(file.name) ? !noBinary : !onlyBinary))
        : fitting;
    if (permitted.length === 0) return { kind: noBinary ? "no-sdist" : "no-wheel" };

    const live = permitted.filter((file) => file.yanked === undefined);
    const files = live.length > 0 ? live : permitted;
    const best = pickMetadataFile(files);
    // A wheel for another Python still has the requirements, and reading it avoids a build.
    const metadataFile = isWheel(best.name) ? best : pickMetadataFile([best, ...all]);
    return {
      name,
      version,
      span: between(index === 0 ? "" : version.key, listing.keys[index + 1]),
      requiresPython: best.requiresPython,
      files,
      yanked: files[0]?.yanked,
      source: listing.source,
      origin: { kind: "index", metadataFile, files },
    };
  }
}

/** Picks the one wheel whose metadata is used for the whole release. */
function pickMetadataFile(files: readonly IndexFile[]): IndexFile {
  const merits = files.map(meritOf);
  return files[merits.indexOf(merits.reduce((a, b) => (a > b ? a : b)))] as IndexFile;
}

/** Linux and pure wheels are the likeliest to have been built with care. */
function meritOf({ name, metadataHash }: IndexFile): number {
  if (!isWheel(name)) return name.endsWith(".tar.gz") ? 0 : -1;
  return (
    (metadataHash === undefined ? 1 : 5) +
    (name.endsWith("-any.whl") ? 2 : name.includes("manylinux") ? 1 : 0)
  );
}

/** The positions of the keys that are in a range, descending unless `ascending`. */
export function* positions(keys: readonly string[], range: RangeSet, ascending: boolean): Generator<number> {
  const firstFrom = (bound: string | undefined): number => {
    if (bound === undefined) return keys.length;
    const after = rank(keys, bound);
    return keys[after - 1] === bound ? after - 1 : after;
  };
  const count = Math.ceil(range.length / 2);
  for (let step = 0; step < count; step++) {
    const at = 2 * (ascending ? step : count - 1 - step);
    const start = firstFrom(range[at]);
    const end = firstFrom(range[at + 1]);
    for (let i = 0; i < end - start; i++) yield ascending ? start + i : end - 1 - i;
  }
}
