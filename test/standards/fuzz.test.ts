/** Whatever the input, a parser gives a result or a TpdmError, and gives it promptly. */
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseEntryPoints, parseObjectReference } from "../../src/standards/entry-points.js";
import { parseWheelName, versionInFileName } from "../../src/standards/file-name.js";
import { linkUrl, parseLink, urlFileName } from "../../src/standards/link.js";
import { markerFromText, toMarker } from "../../src/standards/marker/convert.js";
import { formatMarker, parseMarker } from "../../src/standards/marker/expression.js";
import { describeMarker } from "../../src/standards/marker/simplify.js";
import { parseMetadata } from "../../src/standards/metadata.js";
import { normalizeName } from "../../src/standards/name.js";
import { parsePlatform } from "../../src/standards/platform.js";
import { formatRecordRow, parseRecord } from "../../src/standards/record.js";
import { formatRequirement, parseRequirementLine } from "../../src/standards/requirement.js";
import { formatSpecifier, parseRequiresPython, parseSpecifier } from "../../src/standards/specifier.js";
import { createTagRanker } from "../../src/standards/tags.js";
import { parseVersion } from "../../src/standards/version.js";
import { TpdmError } from "../../src/support/errors.js";
import { redact, withoutCredentials } from "../../src/support/redact.js";
import { decodeText } from "../../src/support/text.js";
import { parseToml } from "../../src/support/toml.js";
import * as any from "../helpers/arbitraries.js";

interface Target {
  readonly parse: (text: string) => unknown;
  /** Texts that lead into the parser's different states. */
  readonly starts: readonly string[];
  readonly pieces: readonly string[];
}

const VERSION_PIECES = ["1", ".", "1.", "-", "a", "+", "!", " ", ".post"];
const SPECIFIER_PIECES = [...VERSION_PIECES, ",", "*", ".*", ">", "=", "~=", "!=~", "'", ">1", "!=1,", ">1+"];
const URL_PIECES = ["a", "/", ":", "@", "#", "?", "&", "=", "%", "://", "\\", "\ud800", " ", "\n"];
const MARKER_PIECES = ["(", ")", '"', "'", " ", "not ", "in", "a", "3.1", 'os_name=="a" or ', "<", "extra"];

const TARGETS: Readonly<Record<string, Target>> = {
  version: { parse: parseVersion, starts: ["", "1+"], pieces: VERSION_PIECES },
  specifier: { parse: parseSpecifier, starts: ["", ">=1", "==1."], pieces: SPECIFIER_PIECES },
  "requires-python": { parse: parseRequiresPython, starts: ["", ">=1"], pieces: SPECIFIER_PIECES },
  marker: {
    parse: (text) => describeMarker(markerFromText(text)),
    starts: ["", 'python_version in "', 'python_version >= "'],
    pieces: MARKER_PIECES,
  },
  requirement: {
    parse: (text) => formatRequirement(parseRequirementLine(text, true)),
    starts: ["", "a", "a[", "a @ ", "./", "-e git+https://a/a#egg=", "a @ ./a#subdirectory="],
    pieces: [...URL_PIECES, "[", "]", "[a]", "a,", ";", "(", ">=", ".", "-"],
  },
  link: {
    parse: (text) => [linkUrl(parseLink(text)), urlFileName(text)],
    starts: ["", "git+", "file:"],
    pieces: URL_PIECES,
  },
  "file name": {
    parse: (text) => [parseWheelName(text), versionInFileName(`${text}.zip`, normalizeName("a-b"))],
    starts: ["", "a-1-"],
    pieces: ["a", "-", "1", ".", "_", "a-", ".whl"],
  },
  "wheel tags": {
    parse: (text) =>
      createTagRanker({
        implementation: "cpython",
        python: [3, 12],
        abis: ["cp312"],
        freeThreaded: false,
        platform: parsePlatform("linux"),
      })([text, text, text].join("-")),
    starts: [""],
    pieces: ["a.", ".", "-", "py3.", "none.", "any."],
  },
  platform: { parse: parsePlatform, starts: ["", "macos_"], pieces: ["a", "_", "1", "_x86", "constructor"] },
  metadata: {
    parse: parseMetadata,
    starts: ["", "Name:"],
    pieces: ["a", ":", "\n", "\r", " ", "\n ", "a:b\n"],
  },
  "entry points": {
    parse: (text) => [parseEntryPoints(text), parseObjectReference(text)],
    starts: ["", "a", "a:b", "[a]\n"],
    pieces: ["a", ".a", "é", " ", "[", "]", "=", ":", "\n"],
  },
  RECORD: { parse: parseRecord, starts: ["", '"'], pieces: ["a", '"', '""', ",", '",', "\n", "\r"] },
  TOML: {
    parse: (text) => parseToml(text, "file"),
    starts: ["", "a = "],
    pieces: ["a", "[", "]", "{a=", '"', "'", "\n", "#", "1", "=", "\\"],
  },
  "text with URLs": {
    parse: (text) => [redact(text), withoutCredentials(text)],
    starts: ["", "a://"],
    pieces: [...URL_PIECES, "${"],
  },
};

/** Linear work on these inputs takes milliseconds, and quadratic work minutes. */
const LONG = 200_000;
const HANG_MS = 20_000;

/** A test's own time limit cannot interrupt a loop or a regular expression, but a script's can. */
function survive(work: () => unknown): void {
  try {
    runInNewContext("work()", { work }, { timeout: HANG_MS });
  } catch (error) {
    if (!(error instanceof TpdmError)) throw error;
  }
}

function tolerate<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof TpdmError) return undefined;
    throw error;
  }
}

describe.each(Object.entries(TARGETS))("%s", (_name, { parse, starts, pieces }) => {
  test("survives random input", () => {
    const piece = fc.oneof(
      fc.constantFrom(...pieces),
      fc.constantFrom(...pieces),
      fc.string({ unit: "binary", maxLength: 2 }),
    );
    const property = fc.property(fc.constantFrom(...starts), fc.array(piece), (start, rest) => {
      tolerate(() => parse(start + rest.join("")));
    });
    expect(() => survive(() => fc.assert(property, { seed: any.SEED, numRuns: 500 }))).not.toThrow();
  });

  test("survives long input", { timeout: 300_000 }, () => {
    for (const start of starts) {
      for (const piece of pieces) {
        const text = `${start}${piece.repeat(LONG / piece.length)}"`;
        expect(() => survive(() => parse(text)), JSON.stringify({ start, piece })).not.toThrow();
      }
    }
  });
});

const many = (length: number, item: (i: number) => string): string[] =>
  Array.from({ length }, (_, i) => item(i));

test.each<[string, () => unknown]>([
  ["a specifier", () => parseSpecifier(many(50_000, (i) => `!=${i}`).join(","))],
  [
    "a list of Pythons",
    () => markerFromText(`python_version in "${many(50_000, (i) => `3.${i * 2}`).join(" ")}"`),
  ],
])("%s with very many different parts does not hang", (_name, work) => {
  expect(() => survive(work)).not.toThrow();
});

test.each([
  ["diagram", many(40, (i) => `"a${i}" in os_name and "b${i}" in os_name`).join(" or ")],
  ["disjunctive form", many(40, (i) => `("${i}a" in os_name or "${i}b" in os_name)`).join(" and ")],
])("a marker whose %s is exponential is refused", (_name, text) => {
  expect(() => describeMarker(markerFromText(text))).toThrow(/is too complex/);
  expect(describeMarker(markerFromText('os_name == "a" or os_name == "a"'))).toBe('os_name == "a"');
});

test("any bytes decode or are refused", () => {
  const bytes = fc.array(fc.constantFrom(0, 10, 13, 97, 0xfe, 0xff, 0xef, 0xbb, 0xbf, 0xd8, 0xc3, 0xa9));
  const property = fc.property(bytes, (data) => void tolerate(() => decodeText(Buffer.from(data), "file")));
  expect(() => fc.assert(property, { seed: any.SEED, numRuns: 2000 })).not.toThrow();
});

test.each<[string, fc.Arbitrary<string>, (text: string) => string]>([
  ["version", any.version, (text) => parseVersion(text).text],
  ["specifier", any.specifier, (text) => formatSpecifier(parseSpecifier(text))],
  ["marker", any.marker, (text) => formatMarker(parseMarker(text))],
])("a printed %s reads back as itself", (_name, texts, reprint) => {
  const property = fc.property(fc.oneof(texts, any.damaged(texts)), (text) => {
    const printed = tolerate(() => reprint(text));
    if (printed !== undefined) expect(reprint(printed)).toBe(printed);
  });
  fc.assert(property, { seed: any.SEED, numRuns: 1500 });
});

test("any path survives a RECORD", () => {
  const path = fc.string({ unit: fc.constantFrom(...'a,"\r\n é/'), minLength: 1 });
  const rows = fc.array(
    fc.record({ path, hash: fc.constantFrom("", "sha256=a"), size: fc.option(fc.nat(), { nil: undefined }) }),
  );
  const property = fc.property(rows, (written) => {
    expect(parseRecord(written.map(formatRecordRow).join(""))).toEqual(written);
  });
  fc.assert(property, { seed: any.SEED, numRuns: 500 });
});

// PDM's order of terms depends on the order that it was given, so a marker's text may change again, but not its meaning.
test("a printed requirement reads back with the same meaning", () => {
  const meaning = (text: string): unknown => {
    const { marker, ...rest } = parseRequirementLine(text);
    return [formatRequirement({ ...rest, marker: undefined }), toMarker(marker).id];
  };
  const property = fc.property(fc.oneof(any.requirement, any.damaged(any.requirement)), (text) => {
    const printed = tolerate(() => formatRequirement(parseRequirementLine(text)));
    if (printed !== undefined) expect(meaning(printed)).toEqual(meaning(text));
  });
  fc.assert(property, { seed: any.SEED, numRuns: 1500 });
});
