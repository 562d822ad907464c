/** Gathers the releases of a package from all the sources that may supply it. */

import type { SourcePin } from "../project/package-rules.js";
import { DEFAULT_SOURCE } from "../project/sources.js";
import { toMarker } from "../standards/marker/convert.js";
import { ALWAYS, anyOf, NEVER } from "../standards/marker/diagram.js";
import type { PackageName } from "../standards/name.js";
import { remember, settleAll } from "../support/async.js";
import { IndexSource, type SourceAddress, type SourceTools } from "./index-source.js";
import { type Listing, poolListings } from "./listing.js";
import { locateFile, type WantedFile } from "./locate-file.js";

export class Finder {
  private readonly sources: readonly IndexSource[];
  private readonly listings = new Map<PackageName, Promise<Listing>>();
  private readonly pinnedListings = new Map<string, Promise<Listing>>();

  constructor(
    addresses: readonly SourceAddress[],
    private readonly respectSourceOrder: boolean,
    tools: SourceTools,
    private readonly pins: readonly Pick<SourcePin, "name" | "source" | "group" | "marker">[] = [],
  ) {
    this.sources = addresses.map((address) => new IndexSource(address, tools));
  }

  /** Fails if any source fails, so that an outage never makes tpdm take the package from another index. */
  listing(name: PackageName): Promise<Listing> {
    // A lockfile may hold files of one version from each source that the package is pinned to.
    const inOrder = this.respectSourceOrder && !this.pins.some((pin) => pin.name === name);
    return remember(this.listings, name, async () => pool(await this.sourcesFor(name), name, inOrder));
  }

  /** What one pinned source has of a package, or without `source` what the ordinary ones have. */
  listingFrom(name: PackageName, source: string | undefined): Promise<Listing> {
    return remember(this.pinnedListings, `${name} ${source ?? ""}`, async () => {
      if (source === undefined) return pool(await this.ordinarySources(name), name, this.respectSourceOrder);
      const named = this.sources.filter(({ address }) => address.name === source);
      return { ...(await pool(named, name, false)), source };
    });
  }

  /**
   * Finds the address of a locked file without needing every source's whole listing. `wanted` are the locked files of
   * one name. If it returns undefined, the caller must use `listing`.
   */
  async locate<F extends WantedFile>(
    entry: { readonly name: PackageName; readonly version: string },
    wanted: readonly F[],
  ): Promise<(F & { readonly url: string }) | undefined> {
    const sources = await this.sourcesFor(entry.name);
    if (this.listings.has(entry.name)) return undefined;
    if (sources.length > 1) return locateFile(sources, entry, wanted);
    const [file, other] = wanted;
    const url = file && !other && (await sources[0]?.glance(entry.name, file.name));
    return file && url ? { ...file, url } : undefined;
  }

  /** Asks for the pages that `locate` or `listing` will need, and leaves any failure for them to report. */
  expect(name: PackageName): void {
    if (this.listings.has(name)) return;
    this.sourcesFor(name)
      .then((sources) => Promise.all(sources.map((source) => source.expect(name))))
      .catch(() => {});
  }

  /** What the cache last saw, however old; undefined unless it has every source's page. */
  async lastSeen(name: PackageName): Promise<Listing | undefined> {
    const listings = (await this.sourcesFor(name)).map((source) => source.lastSeen(name));
    return listings.every((listing) => listing !== undefined)
      ? poolListings(listings, this.respectSourceOrder)
      : undefined;
  }

  async sourceNames(name: PackageName): Promise<string[]> {
    return (await this.sourcesFor(name)).map(({ address }) => address.name);
  }

  async ordinarySourceNames(name: PackageName): Promise<string[]> {
    return (await this.ordinarySources(name)).map(({ address }) => address.name);
  }

  /** Every source that the package can come from, under any group or marker. */
  async sourcesFor(name: PackageName): Promise<readonly IndexSource[]> {
    const own = this.pins.filter((pin) => pin.name === name);
    const pinned = this.sources.filter(({ address }) => own.some(({ source }) => source === address.name));
    const always = anyOf(own.map(({ group, marker }) => (group ? NEVER : toMarker(marker))));
    if (pinned.length > 0 && always === ALWAYS) return pinned;
    return [...new Set([...pinned, ...(await this.ordinarySources(name))])];
  }

  /**
   * If a source's `include_packages` matches a name, only such sources serve it. A pinned source serves no other
   * package.
   */
  private async ordinarySources(name: PackageName): Promise<readonly IndexSource[]> {
    const open = this.sources.filter(
      ({ address }) =>
        address.name === DEFAULT_SOURCE || !this.pins.some(({ source }) => source === address.name),
    );
    if (this.sources.every(({ address }) => address.include.length + address.exclude.length === 0))
      return open;
    const { default: picomatch } = await import("picomatch");
    const matches = (patterns: readonly string[]): boolean =>
      patterns.some(
        (pattern) =>
          pattern !== "" && picomatch.isMatch(name, pattern.toLowerCase().replace(/[^a-z0-9?*[\]-]+/g, "-")),
      );
    const including = this.sources.filter(({ address }) => matches(address.include));
    return including.length > 0 ? including : open.filter(({ address }) => !matches(address.exclude));
  }
}

async function pool(sources: readonly IndexSource[], name: PackageName, inOrder: boolean): Promise<Listing> {
  if (sources.length === 1) return (sources[0] as IndexSource).listing(name);
  return poolListings(await settleAll(sources.map((source) => source.listing(name))), inOrder);
}
