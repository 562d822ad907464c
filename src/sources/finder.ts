/** Gathers the releases of a package from all the sources that may supply it. */
import type { PackageName } from "../standards/name.js";
import { remember, settleAll } from "../support/async.js";
import { IndexSource, type SourceAddress, type SourceTools } from "./index-source.js";
import { type Listing, poolListings } from "./listing.js";
import { locateFile, type WantedFile } from "./locate-file.js";

export class Finder {
  private readonly sources: readonly IndexSource[];
  private readonly listings = new Map<PackageName, Promise<Listing>>();

  constructor(
    addresses: readonly SourceAddress[],
    private readonly respectSourceOrder: boolean,
    tools: SourceTools,
  ) {
    this.sources = addresses.map((address) => new IndexSource(address, tools));
  }

  /** Fails if any source fails: an outage must not hand the name to another index. */
  listing(name: PackageName): Promise<Listing> {
    return remember(this.listings, name, async () => {
      const sources = await this.sourcesFor(name);
      if (sources.length === 1) return (sources[0] as IndexSource).listing(name);
      return poolListings(
        await settleAll(sources.map((source) => source.listing(name))),
        this.respectSourceOrder,
      );
    });
  }

  /**
   * Finds the address of a locked file without needing every source's whole listing. `wanted` are the locked
   * files of one name. Undefined means that `listing` has to tell.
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

  /** A name that some source includes is confined to such sources. */
  async sourcesFor(name: PackageName): Promise<readonly IndexSource[]> {
    if (this.sources.every(({ address }) => address.include.length + address.exclude.length === 0))
      return this.sources;
    const { default: picomatch } = await import("picomatch");
    const matches = (patterns: readonly string[]): boolean =>
      patterns.some(
        (pattern) =>
          pattern !== "" && picomatch.isMatch(name, pattern.toLowerCase().replace(/[^a-z0-9?*[\]-]+/g, "-")),
      );
    const including = this.sources.filter(({ address }) => matches(address.include));
    return including.length > 0 ? including : this.sources.filter(({ address }) => !matches(address.exclude));
  }
}
