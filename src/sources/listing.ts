/**
 * The releases of a package, in a form that is cheap to load: the sorted version keys at once, and a
 * release's files only when it is looked at. A warm lock looks at one release out of thousands.
 */
import { versionInFileName } from "../standards/file-name.js";
import type { PackageName } from "../standards/name.js";
import { isPrerelease, parseVersion, tryParseVersion, type Version } from "../standards/version.js";
import { rank } from "../support/range-set.js";
import { remember } from "../support/tasks.js";
import { compareText } from "../support/words.js";
import type { IndexFile, ParsedPage } from "./simple-api.js";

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
}

/** A listing as it is cached: this as JSON, and each release as JSON in one buffer. */
export interface ListingIndex {
  readonly base: string;
  readonly keys: readonly string[];
  /** A `1` for each pre-release, and a `0` for each other. */
  readonly prereleases: string;
  /** Where each release ends in the buffer. */
  readonly ends: readonly number[];
}

type Row = readonly [
  name: string,
  url: string,
  hash: string,
  requiresPython: string,
  uploadTime: string | 0,
  size: number | 0,
  metadataHash: string | 0,
  yanked: string | 0,
];

export const EMPTY_LISTING: Listing = openListing(
  { base: "", keys: [], prereleases: "", ends: [] },
  Buffer.alloc(0),
);

/** A page from the web may not point to files on this machine. */
export function packListing(
  page: ParsedPage,
  name: PackageName,
  isRemote: boolean,
): { index: ListingIndex; body: Buffer } {
  const byKey = new Map<string, { version: Version; rows: Row[] }>();
  const versions = new Map<string, Version | undefined>();
  for (const file of page.files) {
    const text = /[/\\]/.test(file.name) ? undefined : versionInFileName(file.name, name);
    const version = text && remember(versions, text, () => tryParseVersion(text));
    if (!version || (isRemote && !isOnTheWeb(file.url, page.base))) continue;
    remember(byKey, version.key, () => ({ version, rows: [] })).rows.push([
      file.name,
      file.url,
      file.hash,
      file.requiresPython,
      file.uploadTime ?? 0,
      file.size ?? 0,
      file.metadataHash ?? 0,
      file.yanked ?? 0,
    ]);
  }
  const releases = [...byKey.values()].sort((a, b) => compareText(a.version.key, b.version.key));
  const texts = releases.map(({ version, rows }) => JSON.stringify([version.text, rows]));
  let end = 0;
  return {
    index: {
      base: page.base,
      keys: releases.map(({ version }) => version.key),
      prereleases: releases.map(({ version }) => Number(isPrerelease(version))).join(""),
      ends: texts.map((text) => (end += Buffer.byteLength(text))),
    },
    body: Buffer.from(texts.join("")),
  };
}

function isOnTheWeb(url: string, base: string): boolean {
  if (/^https?:\/\//.test(url.includes(":") ? url : base)) return true;
  return URL.canParse(url, base) && /^https?:$/.test(new URL(url, base).protocol);
}

export function openListing({ base, keys, prereleases, ends }: ListingIndex, body: Buffer): Listing {
  const releases = new Map<number, Release>();
  const absolute = (url: string): string =>
    /^https?:\/\//.test(url) || !URL.canParse(url, base) ? url : new URL(url, base).href;
  const optional = <T>(value: T | 0): T | undefined => (value === 0 ? undefined : value);
  return {
    keys,
    isPrerelease: (index) => prereleases[index] === "1",
    release: (index) =>
      remember(releases, index, () => {
        const [version, rows] = JSON.parse(body.toString("utf8", ends[index - 1] ?? 0, ends[index])) as [
          string,
          Row[],
        ];
        const files = rows.map(
          (row): IndexFile => ({
            name: row[0],
            url: absolute(row[1]),
            hash: row[2],
            requiresPython: row[3],
            uploadTime: optional(row[4]),
            size: optional(row[5]),
            metadataHash: optional(row[6]),
            yanked: optional(row[7]),
          }),
        );
        return { version: parseVersion(version), files };
      }),
  };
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
