import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { openListing } from "../../src/sources/listing.js";
import { packListing, packRuns } from "../../src/sources/pack-listing.js";
import { type CachedPage, readCachedPage, writeCachedPage } from "../../src/sources/page-cache.js";
import { scanJsonPage } from "../../src/sources/page-scan.js";
import { normalizeName } from "../../src/standards/name.js";
import { Store } from "../../src/store/store.js";
import { IS_WINDOWS } from "../../src/support/environment.js";
import { cleanUpLater } from "../helpers/cleanup.js";
import { temporaryFolder } from "../helpers/sandbox.js";

function pageOf(releases: number, host = "example.org"): CachedPage {
  const files = Array.from({ length: releases }, (_, i) => ({
    name: `a-${i}.zip`,
    url: `https://${host}/a-${i}.zip`,
    hash: "",
    requiresPython: "",
  }));
  const packed = packListing({ base: "", apiVersion: "1.0", files }, normalizeName("a"), true);
  return { ...packed, freshness: { expires: 1 }, digest: "", apiVersion: "1.0" };
}

function cacheWith(page: CachedPage): { store: Store; path: string } {
  const store = new Store(temporaryFolder());
  cleanUpLater(() => store.close());
  const path = store.path("pages", "a");
  writeCachedPage(store, path, page);
  return { store, path };
}

function urls(page: CachedPage | undefined): string[] {
  const listing = openListing(page as CachedPage);
  return listing.keys.map((_, i) => listing.release(i).files[0]?.url as string);
}

function flip(path: string, at: number): void {
  const data = readFileSync(path);
  data[at] ^= 1;
  writeFileSync(path, data);
}

test.each([0, 1, 2000])("a page of %i releases is read as it was written", (releases) => {
  const { store, path } = cacheWith(pageOf(releases));
  expect(urls(readCachedPage(store, path))).toEqual(urls(pageOf(releases)));
});

test("an open page outlasts its replacement by another process", () => {
  const { store, path } = cacheWith(pageOf(2000));
  const page = readCachedPage(store, path);
  writeCachedPage(store, path, pageOf(3000, "example.com"));
  expect(urls(page)).toEqual(urls(pageOf(2000)));
});

test("a short page with any one byte changed counts as absent", () => {
  const { store, path } = cacheWith(pageOf(3));
  for (let at = 0; at < readFileSync(path).length; at++) {
    flip(path, at);
    expect(readCachedPage(store, path)).toBeUndefined();
    flip(path, at);
  }
  expect(readCachedPage(store, path)).toBeDefined();
});

test("a long page that is cut short counts as absent", () => {
  const { store, path } = cacheWith(pageOf(2000));
  writeFileSync(path, readFileSync(path).subarray(0, -1));
  expect(readCachedPage(store, path)).toBeUndefined();
});

test.skipIf(IS_WINDOWS)("damage among a long page's old releases is never used, and ends the entry", () => {
  const { store, path } = cacheWith(pageOf(2000));
  flip(path, readFileSync(path).indexOf("a-500.zip") + 2);
  expect(() => urls(readCachedPage(store, path))).toThrow("is damaged, and has been deleted");
  expect(existsSync(path)).toBe(false);
});

test.each([
  String.raw`https:\/\/me:secret@example.org\/a-1.zip`,
  String.raw`https://me\u003Asecret\u0040example.org/a-1.zip`,
])("a page that links to %s is not stored", (url) => {
  const body = Buffer.from(`{"files": [{"filename": "a-1.zip", "url": "${url}"}]}`);
  const runs = scanJsonPage(body, normalizeName("a"))?.runs ?? [];
  const page = { ...pageOf(0), ...packRuns(body, runs, { base: "", isVerbatim: true }) };
  expect(urls(page)).toEqual(["https://me:secret@example.org/a-1.zip"]);
  expect(existsSync(cacheWith(page).path)).toBe(false);
});
