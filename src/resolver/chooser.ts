/** Picks the version to try for a package, within one region: from its link, from a pin, or from the index. */

import { resolve } from "node:path";
import type { Listing } from "../sources/listing.js";
import { type Link, linkUrl } from "../standards/link.js";
import { implies, type Marker, overlaps } from "../standards/marker/diagram.js";
import { pythonAtLeast, pythonsOf } from "../standards/marker/python-range.js";
import { normalizeName, type PackageName } from "../standards/name.js";
import { type Clause, isPin, namesPrerelease } from "../standards/specifier.js";
import { tryParseVersion } from "../standards/version.js";
import { memoize, remember } from "../support/async.js";
import { TpdmError } from "../support/errors.js";
import {
  contains,
  EVERYTHING,
  intersect,
  NOTHING,
  only,
  type RangeSet,
  unite,
} from "../support/range-set.js";
import { optimiseForLongWork } from "../support/runtime/tuning.js";
import { type Candidate, pythonFloor } from "./candidate.js";
import type { Catalog, Rules } from "./catalog.js";
import type { Cause, RequiresCause } from "./cause.js";
import type { Dependencies, Description } from "./dependencies.js";
import { buildsRange, chooseBuild } from "./local-builds.js";
import { type Pins, rangeOfPin } from "./pins.js";
import type { Prefetcher } from "./prefetch.js";
import { MisnamedLink } from "./real-names.js";
import type { Policy, ResolverTools } from "./request.js";
import { GroupsError } from "./resolution-error.js";
import { sourceInRegion } from "./source-pins.js";
import { boundaryOf, divides, SplitWanted } from "./split.js";

/** What all the regions of one target share. */
export interface TargetTools {
  readonly tools: ResolverTools;
  readonly policy: Policy;
  readonly catalog: Catalog;
  readonly dependencies: Dependencies;
  readonly pins: Pins;
  readonly prefetcher: Prefetcher;
  /** The versions chosen in the regions solved so far. Reusing them keeps the lockfile from splitting further. */
  readonly taken: Map<PackageName, Candidate[]>;
  /** Every release whose requirements were read, whether or not it was kept. */
  readonly tried: Map<Candidate, Set<Description>>;
  wantsLowest(name: PackageName): boolean;
}

/** Thrown when a requirement changes which versions a package has, after the solver was told otherwise. */
export class StartOver {}

/** What the requirements on a package have allowed so far. It only grows, and is kept when the solver restarts. */
interface Allowance {
  link: RequiresCause | undefined;
  /** The pre-releases that the project's own requirements name. They compete with final releases. */
  prereleases: RangeSet;
  /** The pre-releases that dependencies name. They are chosen only if no final release fits. */
  invited: RangeSet;
  yanked: RangeSet;
  /** Each range that was required. If no final release is in a range, a pre-release may be chosen for it. */
  readonly ranges: Set<RangeSet>;
}

/** A resolution that has made this many choices is likely to make many more. */
const MANY_CHOICES = 150;

export class Chooser {
  private choices = 0;
  private hasAnyLink = false;
  private readonly linked = new Map<RequiresCause, Promise<Candidate>>();
  private readonly examined = new Set<PackageName>();
  /** For each package that was reported to the solver as lacking some versions, a check that this is still true. */
  private readonly denials = new Map<PackageName, (() => boolean)[]>();
  private readonly pinnedByConstraints = memoize((name: PackageName) =>
    this.shared.policy.constraints
      .filter((each) => each.name === name && isPin(each.specifier))
      .reduce((all, { specifier }) => unite(all, specifier.range), NOTHING),
  );
  private readonly allowanceOf = memoize(
    (_: PackageName): Allowance => ({
      link: undefined,
      prereleases: NOTHING,
      invited: NOTHING,
      yanked: NOTHING,
      ranges: new Set(),
    }),
  );

  constructor(
    private readonly shared: TargetTools,
    private readonly region: Marker,
  ) {}

  startOver(): void {
    this.examined.clear();
    this.denials.clear();
  }

  hasLink(name: PackageName): boolean {
    return this.hasAnyLink && this.allowanceOf(name).link !== undefined;
  }

  /** Records a requirement before it is passed to the solver. */
  meet(cause: RequiresCause): void {
    const { name, specifier, link } = cause.dependency.requirement;
    const allowance = this.allowanceOf(name);
    if (link) this.meetLink(allowance, cause, link);
    const isOwn = !cause.parent || cause.dependency.isOverride;
    // A dependency writes `<3.0.0dev` to exclude pre-releases, so that bound does not allow them.
    const invites = (clause: Clause): boolean =>
      (isOwn || clause.operator !== "<") && namesPrerelease(clause);
    const kind = isOwn ? "prereleases" : "invited";
    if (specifier.clauses.some(invites)) allowance[kind] = unite(allowance[kind], specifier.range);
    // Related releases are often yanked together, so the exact pins of a yanked release may be yanked too.
    if ((isOwn || cause.parent?.yanked !== undefined) && isPin(specifier))
      allowance.yanked = unite(allowance.yanked, specifier.range);
    allowance.ranges.add(specifier.range);
    if (this.denials.get(name)?.some((stillHolds) => !stillHolds())) throw new StartOver();
  }

  /** The version to try, or the reason why there is none in `allowed`. */
  async choose(
    name: PackageName,
    allowed: RangeSet,
    where: Marker,
    tried: number,
  ): Promise<Candidate | Cause> {
    const { catalog, pins, policy, prefetcher, taken, tools } = this.shared;
    if (++this.choices === MANY_CHOICES) optimiseForLongWork();
    this.examined.add(name);
    const { link } = this.allowanceOf(name);
    if (link) {
      const candidate = await remember(this.linked, link, () => this.fromLink(link));
      return contains(allowed, candidate.version.key) ? candidate : { kind: "link", candidate };
    }

    const rules = this.rulesFor(name, where);
    const pinned = policy.sourcePins.get(name);
    const source = pinned && sourceInRegion(pinned, this.region);
    const list = (): Promise<Listing> =>
      pinned ? tools.finder.listingFrom(name, source) : tools.finder.listing(name);
    const fits = (candidate: Candidate): boolean =>
      contains(allowed, candidate.version.key) &&
      pythonFloor(candidate.requiresPython) <= rules.python &&
      !catalog.isDropped(candidate);
    const anyKind = { ...rules, prereleases: EVERYTHING, yanked: EVERYTHING };
    const withBuild = (listing: Listing, candidate: Candidate): Candidate => {
      if (candidate.version.local === undefined) return candidate;
      const builds = catalog.candidates(name, listing, buildsRange(candidate.version), {
        ...rules,
        prereleases: EVERYTHING,
      });
      return chooseBuild(candidate, [...builds], allowed, this.region);
    };

    for (const pin of pins.of(name, where)) {
      // A pinned package keeps its version when its source changes, whatever label the new source gives it.
      const range = intersect(allowed, pinned ? buildsRange(pin.version) : rangeOfPin(pin));
      if (range.length === 0 || pin.entry.link || (policy.newestPerPython && !overlaps(pin.marker, where)))
        continue;
      if (pin.candidate && !pinned) {
        if (fits(pin.candidate)) return pin.candidate;
        continue;
      }
      const listing = await list();
      const candidate =
        catalog.best(name, listing, intersect(range, rangeOfPin(pin)), anyKind) ??
        catalog.best(name, listing, range, anyKind);
      if (candidate && fits(candidate)) return withBuild(listing, candidate);
    }
    const earlier = policy.newestPerPython || pinned ? undefined : taken.get(name)?.find(fits);
    if (earlier?.origin.kind === "lock") return earlier;

    const listing = await list();
    // The version is shared with another region, but the best build of it may differ.
    const shared =
      earlier && catalog.best(name, listing, intersect(allowed, buildsRange(earlier.version)), anyKind);
    if (shared) return withBuild(listing, shared);
    if (policy.newestPerPython) this.splitForNewerPython(name, listing, allowed, rules, where);
    if (tried >= 2 && (tried < 8 || tried % 4 === 0))
      prefetcher.walk(name, listing, allowed, rules, where, tried);
    const candidate = this.fromListing(name, listing, allowed, rules);
    if (candidate) return withBuild(listing, candidate);
    const refusals = [...catalog.refusals(name, listing, allowed, rules)];
    if (refusals.some(({ refusal }) => refusal.kind === "prerelease" || refusal.kind === "yanked")) {
      remember(this.denials, name, () => []).push(
        () => !this.fromListing(name, listing, allowed, this.rulesFor(name, where)),
      );
    }
    const sources = source ? [source] : await tools.finder.ordinarySourceNames(name);
    return { kind: "unavailable", name, refusals, listing, sources };
  }

  private fromListing(
    name: PackageName,
    listing: Listing,
    allowed: RangeSet,
    rules: Rules,
  ): Candidate | undefined {
    const { catalog, policy } = this.shared;
    if (policy.choose) {
      const all = [...catalog.candidates(name, listing, allowed, rules)];
      const wanted =
        all.length > 0 &&
        policy.choose(
          name,
          all.map(({ version }) => version.text),
        );
      const chosen = all.find(({ version }) => version.text === wanted);
      if (chosen) return chosen;
    }
    const best = catalog.best(name, listing, allowed, rules);
    if (best || policy.allowsPrereleases(name) === false) return best;
    const { ranges, invited } = this.allowanceOf(name);
    const unmet = [...ranges].filter(
      (range) => !catalog.best(name, listing, range, { ...rules, prereleases: NOTHING }),
    );
    return catalog.best(name, listing, allowed, { ...rules, prereleases: unmet.reduce(unite, invited) });
  }

  private rulesFor(name: PackageName, where: Marker): Rules {
    const { policy, wantsLowest } = this.shared;
    const { prereleases, yanked } = this.allowanceOf(name);
    const allowsAll = policy.allowsPrereleases(name);
    const pinned = this.pinnedByConstraints(name);
    const exact = unite(yanked, pinned);
    return {
      // Even `--stable` lets a project have the one pre-release that it pins.
      prereleases: allowsAll ? EVERYTHING : allowsAll === false ? exact : unite(prereleases, exact),
      yanked: exact,
      python: this.oldestPython(name, where),
      lowest: wantsLowest(name),
    };
  }

  /** The Python that a version must support. An override that pins a version overrides its bound too. */
  oldestPython(name: PackageName, where: Marker): string {
    const isForced = this.shared.policy.overrides.some(
      (each) => each.name === name && (each.link || isPin(each.specifier)),
    );
    return isForced ? "\uffff" : (pythonsOf(where)[0] ?? "");
  }

  private splitForNewerPython(
    name: PackageName,
    listing: Listing,
    allowed: RangeSet,
    rules: Rules,
    where: Marker,
  ): void {
    for (const { refusal } of this.shared.catalog.refusals(name, listing, allowed, rules)) {
      if (refusal.kind === "python" && divides(pythonAtLeast(refusal.floor), where))
        throw new SplitWanted(pythonAtLeast(refusal.floor));
    }
  }

  private meetLink(allowance: Allowance, cause: RequiresCause, link: Link): void {
    const { name, editable } = cause.dependency.requirement;
    const known = allowance.link;
    const knownLink = known?.dependency.requirement.link;
    if (known && knownLink) {
      const isSame = this.placeOf(knownLink) === this.placeOf(link);
      if (isSame && (!editable || known.dependency.requirement.editable)) return;
      if (!isSame) {
        const partial = [known, cause].find(({ where }) => divides(where, this.region));
        // The project's own link beats a dependency's wherever it applies.
        if (!known.parent && cause.parent && implies(cause.where, known.where)) return;
        if (partial) throw new SplitWanted(boundaryOf(partial, this.region));
        throw new GroupsError(
          "conflicting-links",
          `${name} is required from two places`,
          {
            detail: [known, cause]
              .map(
                (each) =>
                  `${each.parent?.name ?? "the project"}: ${linkUrl(each.dependency.requirement.link as Link)}`,
              )
              .join("\n"),
            hint: "choose one of them in [tool.pdm.resolution.overrides]",
          },
          [known, cause].flatMap(({ group }) => group ?? []),
        );
      }
    }
    allowance.link = cause;
    this.hasAnyLink = true;
    if (this.examined.has(name)) throw new StartOver();
  }

  /** The link's marker, if the package must come from the index in some of `where`. */
  linkBoundary(name: PackageName, where: Marker): Marker | undefined {
    const link = this.allowanceOf(name).link;
    return link && !link.parent && !implies(where, link.where) ? boundaryOf(link, this.region) : undefined;
  }

  private placeOf(link: Link): string {
    const place =
      link.kind === "path"
        ? resolve(this.shared.tools.root, link.path)
        : linkUrl({ ...link, ...(link.kind === "vcs" && { url: link.url.replace(/\.git$/, "") }) });
    return `${place} ${link.subdirectory ?? ""}`;
  }

  private async fromLink({ dependency }: RequiresCause): Promise<Candidate> {
    const { name, editable } = dependency.requirement;
    const link = dependency.requirement.link as Link;
    const locked = this.shared.pins
      .of(name, this.region)
      .find(({ entry }) => entry.link && this.placeOf(entry.link) === this.placeOf(link));
    const knownHash =
      link.kind === "url" && !link.hash && locked?.isTrusted ? { hash: locked.entry.files[0]?.hash } : {};
    const found = await this.shared.tools.metadata.ofLink(
      { ...link, ...knownHash },
      name,
      locked?.entry.revision,
      this.shared.policy.declaredMetadata.find((each) => each.name === name && each.version),
    );
    const { metadata, file } = found;
    const version = tryParseVersion(metadata.version);
    if (normalizeName(metadata.name) !== name) throw new MisnamedLink(name, metadata.name, link);
    if (!version) {
      const problem = `its version "${metadata.version}" is not valid`;
      throw new TpdmError("bad-metadata", `cannot take ${name} from ${linkUrl(link)}: ${problem}`);
    }
    const files = file ? [{ ...file, url: linkUrl(link) }] : [];
    return {
      name,
      version,
      span: only(version.key),
      requiresPython: metadata.requiresPython,
      files,
      origin: { kind: "link", link, editable, found },
    };
  }
}
