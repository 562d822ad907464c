/** The versions of an earlier lock that a resolution tries first. */
import type { LockedPackage } from "../lockfile/lock.js";
import { isWheel } from "../standards/file-name.js";
import { isStrongHash } from "../standards/link.js";
import { markerFromText } from "../standards/marker/convert.js";
import { type Marker, overlaps } from "../standards/marker/diagram.js";
import type { PackageName } from "../standards/name.js";
import { keyAfterLocals, type Version } from "../standards/version.js";
import { remember } from "../support/async.js";
import { between, only, type RangeSet } from "../support/range-set.js";
import { type Candidate, lockedVersion } from "./candidate.js";
import type { ResolveRequest, Target } from "./request.js";

export interface Pin {
  readonly version: Version;
  readonly marker: Marker;
  readonly entry: LockedPackage;
  readonly isTrusted: boolean;
  /** A candidate made from the lockfile alone, if the lockfile can be trusted for it. */
  readonly candidate: Candidate | undefined;
}

const NO_PINS: readonly Pin[] = [];

export class Pins {
  private readonly byName = new Map<PackageName, Pin[]>();

  constructor(
    private readonly request: ResolveRequest,
    private readonly target: Target,
  ) {
    const { previous = [], policy } = request;
    const entries = new Map<string, LockedPackage[]>();
    for (const entry of previous) remember(entries, `${entry.name} ${entry.version}`, () => []).push(entry);
    for (const entry of previous) {
      const { name, files } = entry;
      const version = lockedVersion(entry);
      if (!version || entry.extras.length > 0 || this.isUnpinned(name)) continue;
      const isPermitted = files.every(
        (file) =>
          isStrongHash(file.hash) && !(isWheel(file.name) ? policy.noBinary(name) : policy.onlyBinary(name)),
      );
      const marker = markerFromText(entry.marker);
      // An entry has only the files of the targets that it was locked for.
      const isTrusted = target.trustsPrevious === true && overlaps(marker, target.region);
      const isWhole =
        isTrusted &&
        !entry.link &&
        entry.dependencies &&
        files.length > 0 &&
        isPermitted &&
        !request.distrusted?.has(name);
      const origin = { kind: "lock", entries: entries.get(`${name} ${entry.version}`) ?? [] } as const;
      const candidate = isWhole
        ? { name, version, span: only(version.key), requiresPython: entry.requiresPython, files, origin }
        : undefined;
      remember(this.byName, name, () => []).push({
        version,
        marker,
        entry,
        isTrusted,
        candidate,
      });
    }
  }

  private isUnpinned(name: PackageName): boolean {
    return this.request.unpinned === "all" || (this.request.unpinned?.has(name) ?? false);
  }

  /** Whether the package was singled out for an update. */
  isUpdated(name: PackageName): boolean {
    return this.request.unpinned !== "all" && this.isUnpinned(name);
  }

  /** Newest first, with those that were locked for some of `region` before the others. */
  of(name: PackageName, region: Marker): readonly Pin[] {
    const pins = this.byName.get(name) ?? NO_PINS;
    return pins.length < 2 ? pins : bestFirst(pins, region);
  }

  /** The markers of the packages that were split, so that a new resolution can split the same way. */
  splits(): Marker[] {
    return [...this.byName.values()].flatMap((pins) =>
      pins
        .filter(({ marker }) => overlaps(marker, this.target.region))
        .slice(1)
        .map(({ marker }) => marker),
    );
  }
}

function bestFirst(pins: readonly Pin[], region: Marker): Pin[] {
  const isHere = (pin: Pin): number => Number(overlaps(pin.marker, region));
  return pins.toSorted((a, b) => isHere(b) - isHere(a) || (a.version.key < b.version.key ? 1 : -1));
}

/** The version with any local label, which a lock does not record. */
export function rangeOfPin({ version }: { readonly version: Version }): RangeSet {
  return version.local === undefined ? between(version.key, keyAfterLocals(version)) : only(version.key);
}
