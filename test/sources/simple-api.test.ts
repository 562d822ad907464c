import fc from "fast-check";
import { expect, test } from "vitest";
import { openListing } from "../../src/sources/listing.js";
import { packListing } from "../../src/sources/pack-listing.js";
import {
  type IndexFile,
  type ParsedPage,
  parseHtmlPage,
  parseJsonPage,
} from "../../src/sources/simple-api.js";
import { normalizeName } from "../../src/standards/name.js";
import { TpdmError } from "../../src/support/errors.js";
import { SEED } from "../helpers/arbitraries.js";

const PAGE = "https://example.org/simple/a/";

function filesOf(page: ParsedPage): IndexFile[] {
  const listing = openListing(packListing(page, normalizeName("a"), true));
  const absent = { yanked: undefined, size: undefined, metadataHash: undefined };
  return listing.keys.flatMap((_, position) =>
    listing.release(position).files.map((file) => ({ ...absent, ...file })),
  );
}

test.each<[string, Partial<IndexFile>]>([
  [
    'href="../../A-1%2Bx.zip?t=1&amp;u=2#sha256=AB"',
    { name: "A-1+x.zip", url: "https://example.org/A-1%2Bx.zip?t=1&u=2", hash: "sha256:ab" },
  ],
  ['HREF="//example.com/a-1.zip#egg=a"', { url: "https://example.com/a-1.zip", hash: "", yanked: undefined }],
  ['href="a-1.zip" data-yanked data-requires-python="&gt;=3.8"', { yanked: "", requiresPython: ">=3.8" }],
  ['href="a-1.zip" data-dist-info-metadata="true"', { metadataHash: "" }],
  [
    'href="a-1.zip" data-dist-info-metadata="true" data-core-metadata="sha256=ab"',
    { metadataHash: "sha256:ab" },
  ],
])("<a %s>", async (attributes, expected) => {
  expect(filesOf(await parseHtmlPage(`<a ${attributes}>x</a>`, PAGE))).toMatchObject([expected]);
});

test.each<[object, Partial<IndexFile>]>([
  [
    { hashes: { md5: "cd", sha256: "ab" }, size: 7 },
    { url: `${PAGE}a-1.zip`, hash: "sha256:ab", size: 7 },
  ],
  [
    { url: "a-1.zip#sha256=ab", hashes: {} },
    { url: `${PAGE}a-1.zip`, hash: "sha256:ab" },
  ],
  [
    { yanked: "why", "requires-python": null, size: -1 },
    { yanked: "why", requiresPython: "", size: undefined },
  ],
  [
    { yanked: false, "core-metadata": false, "dist-info-metadata": true },
    { yanked: undefined, metadataHash: undefined },
  ],
])("the JSON file %j", (fields, expected) => {
  const text = `\ufeff${JSON.stringify({ files: [{ filename: "a-1.zip", url: "a-1.zip", ...fields }] })}`;
  expect(filesOf(parseJsonPage(text, PAGE))).toMatchObject([expected]);
});

test.each([
  '<a href="file:///a-1.zip">',
  '<a href="fi\tle:///a-1.zip">',
  '<base href="file:///"><a href="a-1.zip">',
  '<a href="a-1-py3-none-..%5Cany.whl">',
])("%j offers no file", async (html) => {
  expect(filesOf(await parseHtmlPage(html, PAGE))).toEqual([]);
});

test("a JSON page with values of any type gives files or a typed error", () => {
  const any = (...likely: unknown[]): fc.Arbitrary<unknown> =>
    fc.oneof(fc.constantFrom(...likely), fc.jsonValue({ maxDepth: 1 }));
  const file = fc.record({
    filename: any("a-1.zip"),
    url: any("a-1.zip", "http://[", "%"),
    hashes: any({ sha256: "ab" }),
    "core-metadata": any(true),
    yanked: any(true),
    size: any(1),
  });
  const page = fc.record({
    meta: any({ "api-version": "1" }),
    files: fc.oneof(fc.array(fc.oneof(file, any(null))), any(null)),
  });
  const property = fc.property(page, (value) => {
    const read = (): IndexFile[] => filesOf(parseJsonPage(JSON.stringify(value), PAGE));
    if (Array.isArray(value.files)) for (const { url } of read()) expect(url).toMatch(/^https?:/);
    else expect(read).toThrow(TpdmError);
  });
  fc.assert(property, { seed: SEED, numRuns: 500 });
});
