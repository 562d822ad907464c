/**
 * The releases of a package, in a form that is cheap to load: the sorted version keys at once, and a
 * release's files only when it is looked at. A warm lock looks at one release out of thousands.
 */
import { keyAfterLocals, parseVersion, tryParseVersion, type Version } from "../standards/version.js";
import { remember } from "../support/async.js";
import type { TpdmError } from "../support/errors.js";
import { rank } from "../support/range-set.js";
import { damagedJson, type IndexFile, readJsonFile } from "./simple-api.js";

export interface Release {
  readonly version: Version;
  /** With absolute URLs. */
  readonly files: readonly IndexFile[];
}

export interface Listing {
  /** Ascending. The other members take a position in this list. */
  readonly keys: readonly string[];
  isPrerelease(index: number): boolean;
  release(index: number): Release;
  /** Under `respect-source-order`, the position of the first source that has the release. */
  readonly tiers?: readonly number[] | undefined;
  /** The source's name, if the listing is that of a source to which the package is pinned. */
  readonly source?: string | undefined;
}

/** A listing as it is cached. Each release is a JSON array of its version and its files. */
export interface PackedListing {
  readonly index: {
    readonly base: string;
    /** The files are as a page from the web has them, and still unchecked. Otherwise they are `IndexFile`s. */
    readonly isVerbatim: boolean;
    readonly keys: readonly string[];
    /** A `1` for each pre-release, and a `0` for each other. */
    readonly prereleases: string;
    /** The byte at which each release ends. */
    readonly ends: readonly number[];
  };
  /** The range must hold whole releases. */
  read(start: number, end: number): Buffer;
}

export const EMPTY_LISTING: Listing = openListing({
  index: { base: "", isVerbatim: false, keys: [], prereleases: "", ends: [] },
  read: () => Buffer.alloc(0),
});

const WEB_ADDRESS = /^https?:\/\//;

export function isOnTheWeb(url: string, base: string): boolean {
  if (WEB_ADDRESS.test(url.includes(":") ? url : base)) return true;
  return URL.canParse(url, base) && /^https?:$/.test(new URL(url, base).protocol);
}

/** `explain` is told when a verbatim release turns out to be damaged, and gives the error to throw. */
export function openListing(
  { index: { base, isVerbatim, keys, prereleases, ends }, read }: PackedListing,
  explain: (error: TpdmError) => TpdmError = (error) => error,
): Listing {
  const releases = new Map<number, Release>();
  const unpack = (index: number): Release => {
    const items = parseRelease(read(ends[index - 1] ?? 0, ends[index] ?? 0).toString());
    if (!items) throw explain(damagedJson(base));
    const files: IndexFile[] = [];
    for (let i = 1; i < items.length; i++) {
      const file = isVerbatim ? readJsonFile(items[i]) : (items[i] as IndexFile);
      if (!file || (isVerbatim && /[/\\]/.test(file.name))) continue;
      if (WEB_ADDRESS.test(file.url)) files.push(file);
      else if (!isVerbatim || isOnTheWeb(file.url, base))
        files.push(URL.canParse(file.url, base) ? { ...file, url: new URL(file.url, base).href } : file);
    }
    const release = { version: parseVersion(items[0] as string), files };
    releases.set(index, release);
    return release;
  };
  return {
    keys,
    isPrerelease: (index) => prereleases[index] === "1",
    release: (index) => releases.get(index) ?? unpack(index),
  };
}

function parseRelease(text: string): unknown[] | undefined {
  try {
    return JSON.parse(text) as unknown[];
  } catch {
    return undefined;
  }
}

/** The position of a version's key, or -1. */
export function positionIn(listing: Listing, key: string): number {
  const index = rank(listing.keys, key) - 1;
  return listing.keys[index] === key ? index : -1;
}

/** Several sources as one. With `inOrder`, a release has the files of just the first source that lists it. */
export function poolListings(all: readonly Listing[], inOrder: boolean): Listing {
  const listings = all.filter(({ keys }) => keys.length > 0);
  if (listings.length < 2) return listings[0] ?? EMPTY_LISTING;
  const keys = [...new Set(listings.flatMap((listing) => listing.keys))].sort();
  const holders = (index: number): { listing: Listing; at: number }[] =>
    listings
      .map((listing) => ({ listing, at: positionIn(listing, keys[index] ?? "") }))
      .filter(({ at }) => at >= 0);
  return {
    keys,
    tiers: inOrder
      ? keys.map((key) => listings.findIndex((listing) => positionIn(listing, key) >= 0))
      : undefined,
    isPrerelease: (index) => holders(index).some(({ listing, at }) => listing.isPrerelease(at)),
    release(index) {
      const found = holders(index)
        .slice(0, inOrder ? 1 : undefined)
        .map(({ listing, at }) => listing.release(at));
      const files = new Map<string, IndexFile>();
      for (const file of found.flatMap((release) => release.files))
        remember(files, file.name + file.hash, () => file);
      return { version: (found[0] as Release).version, files: [...files.values()] };
    },
  };
}

/** The files of a version, with those of its local versions, whose label a lockfile may leave out. */
export function filesOfVersion(listing: Listing, version: string): IndexFile[] {
  const wanted = tryParseVersion(version);
  return listing.keys.flatMap((key, i) =>
    wanted && key >= wanted.key && key < keyAfterLocals(wanted) ? listing.release(i).files : [],
  );
}
