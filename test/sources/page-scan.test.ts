import fc from "fast-check";
import { expect, test } from "vitest";
import { type Listing, openListing } from "../../src/sources/listing.js";
import { packListing, packRuns } from "../../src/sources/pack-listing.js";
import { findFileUrl, scanJsonPage } from "../../src/sources/page-scan.js";
import { parseJsonPage } from "../../src/sources/simple-api.js";
import { normalizeName } from "../../src/standards/name.js";
import { SEED } from "../helpers/arbitraries.js";

const PAGE = "https://example.org/simple/a-b/";
const NAME = normalizeName("a-b");

function scanned(text: string): Listing | undefined {
  const body = Buffer.from(text);
  const scan = scanJsonPage(body, NAME);
  if (scan) expect(parseJsonPage(scan.rest, PAGE).files).toEqual([]);
  return scan && openListing(packRuns(body, scan.runs, { base: PAGE, isVerbatim: true }));
}

function contents(listing: Listing): unknown[] {
  return listing.keys.flatMap((key, i) => {
    const files = listing.release(i).files.map((file) => JSON.stringify(file));
    return files.length > 0 ? [[key, listing.isPrerelease(i), files.sort()]] : [];
  });
}

const fileName = fc
  .tuple(
    fc.constantFrom("a_b", "A.B", "other"),
    fc.constantFrom("1", "1.0", "1.0.1", "1.1a1", "2+x", "x"),
    fc.constantFrom(
      "-py3-none-any.whl",
      "-1-cp39-abi3-win32.whl",
      ".tar.gz",
      "-1.zip",
      "-py2.7.egg",
      "-a-b-../c.whl",
    ),
  )
  .map(([name, version, ending]) => `${name}-${version}${ending}`);
const file = fc.record({
  hashes: fc.constantFrom({}, { sha256: "AB" }),
  filename: fileName,
  url: fc.constantFrom("https://example.org/f", "../f#sha256=cd", "f/a:b"),
  yanked: fc.constantFrom(false, "},{", '},{"hashes":', '"filename":"a_b-9.zip"}]', "é\\"),
});

test("a scanned page has the releases and files of a parsed one, whatever its strings hold", () => {
  const property = fc.property(fc.array(file, { minLength: 1 }), fc.constantFrom(0, 1), (files, indent) => {
    const text = JSON.stringify({ name: "é", files, versions: ["1"] }, null, indent);
    const parsed = openListing(packListing(parseJsonPage(text, PAGE), NAME, true));
    expect(contents(scanned(text) as Listing)).toEqual(contents(parsed));
  });
  fc.assert(property, { seed: SEED, numRuns: 1000 });
});

test.each([
  ["no files", '{"files": []}'],
  ["no file names", '{"files": [{"url": "a_b-1.zip"}]}'],
  [
    "a file that has no name",
    '{"files": [{"url": "x", "filename": "a_b-1.zip"}, {"url": "a_b-3.zip"}, {"url": "y", "filename": "a_b-2.zip"}]}',
  ],
  ["a file that is not on the web", '{"files": [{"filename": "a_b-1.zip", "url": "file:///a_b-1.zip"}]}'],
  ["an escape in a name", '{"files": [{"filename": "a_b-1\\u002bx.zip", "url": "x"}]}'],
  [
    "keys in changing order",
    '{"files": [{"filename": "a_b-1.zip", "url": "x"}, {"url": "y", "filename": "a_b-2.zip"}]}',
  ],
  [
    "a file name outside the list",
    '{"files": [{"url": "x", "filename": "a_b-1.zip"}], "x": {"filename": "a_b-1.zip"}}',
  ],
  ["no end", '{"files": [{"filename": "a_b-1.zip", "url": "x"}, {"filename": "a_b-2.zip", "url'],
])("a page with %s is left to the parser", (_, text) => {
  expect(scanned(text)).toBeUndefined();
});

test("a file off the web is dropped, even where an escape hides that from the scan", () => {
  const listing = scanned(String.raw`{"files": [{"filename": "a_b-1.zip", "url": "file\u003a///f"}]}`);
  expect(listing?.release(0).files).toEqual([]);
});

test("damage inside a release is reported when it is read", () => {
  const listing = scanned(
    '{"files": [{"filename": "a_b-1.zip", "url": "x" !}, {"filename": "a_b-2.zip", "url": "y"}]}',
  );
  expect(() => listing?.release(0)).toThrow(`${PAGE} is not a valid index page`);
});

test.each([
  [
    '{"files": [{"url": "../f/a-1.whl"}], "meta": {"api-version": "1.1"}}',
    "https://example.org/simple/f/a-1.whl",
  ],
  ['{"meta":{"api-version":"1.0"},"files":[{"url":"https://example.org/xa-1.whl"}]}', undefined],
  ['{"meta":{"api-version":"2.0"},"files":[{"url":"/a-1.whl"}]}', undefined],
  ['{"meta":{"api-version":"1.0"},"files":[{"url":"file:///a-1.whl"}]}', undefined],
  ['{"meta":{"api-version":"1.0"},"files":[{"url":"/b.whl","yanked":"see /a-1.whl"}]}', undefined],
])("a glance at %s finds %s", (page, url) => {
  expect(findFileUrl(Buffer.from(page), "a-1.whl", "https://example.org/simple/a/")).toBe(url);
});
