import fc from "fast-check";
import { expect, test } from "vitest";
import { redact, withoutCredentials } from "../../src/support/redact.js";
import { decodeText, encodeText, foreignStyle } from "../../src/support/text.js";
import { formatPairs, parseToml } from "../../src/support/toml.js";
import { type TomlProblem, TomlReader } from "../../src/support/toml-reader.js";
import { locateProblem } from "../../src/support/toml-syntax.js";
import { byteSize, listOf, nearest } from "../../src/support/words.js";
import { SEED } from "../helpers/arbitraries.js";

const TEXT = 'a = "é😀"\nb = 1\n';
const utf16 = (text: string): Buffer => Buffer.from(text, "utf16le");

test.each([
  ["UTF-8", Buffer.from(TEXT), undefined],
  ["CRLF", Buffer.from(TEXT.replaceAll("\n", "\r\n")), undefined],
  ["bare CR", Buffer.from(TEXT.replaceAll("\n", "\r")), "ends its lines with a bare carriage return"],
  ["a byte-order mark", Buffer.from(`\ufeff${TEXT}`), "starts with a byte-order mark"],
  ["UTF-16", utf16(`\ufeff${TEXT.replaceAll("\n", "\r\n")}`), "is saved as UTF-16"],
  ["big-endian UTF-16 with no mark", utf16(TEXT).swap16(), "is saved as UTF-16"],
])("a file saved with %s reads as the clean one and is saved alike", (_name, bytes, warning) => {
  const file = decodeText(bytes, "file");
  expect(file.text).toBe(TEXT);
  expect(encodeText(file)).toEqual(bytes);
  expect(foreignStyle(file.style)).toBe(warning);
});

test.each([
  [Buffer.from("a\né", "latin1"), "file:2: the text is not UTF-8"],
  [Buffer.from("fffe000061000000", "hex"), "file is saved as UTF-32"],
  [Buffer.from("fffe6100ff", "hex"), "ends in half a character"],
])("an ambiguous file is refused (%#)", (bytes, problem) => {
  expect(() => decodeText(bytes, "file")).toThrow(problem);
});

test("any key and string survive being written as TOML", () => {
  const text = fc.string({
    unit: fc.oneof(fc.constantFrom(..."\"'\\\n\r\t\0\x7f.#"), fc.string({ unit: "binary", maxLength: 1 })),
  });
  const property = fc.property(text, text, (key, value) => {
    expect(Object.entries(parseToml(formatPairs({ [key]: value }).join(""), "file"))).toEqual([[key, value]]);
  });
  fc.assert(property, { seed: SEED, numRuns: 500 });
});

test("broken TOML is refused with its place, and a merge conflict with a hint", () => {
  expect(() => parseToml("a = 1\n<<<<<<< HEAD\n", "p.toml")).toThrow(
    expect.objectContaining({
      message: expect.stringMatching(/^p\.toml:2:1: /),
      hint: expect.stringContaining("merge"),
    }),
  );
});

test("a value of the wrong type is blamed with its key, line and column", () => {
  const text = '[t]\nlist = [\n  "a",\n  2,\n]\n';
  const list = new TomlReader({ place: "p.toml", text }, parseToml(text, "p.toml")).at("t", "list");
  let message: string | undefined;
  try {
    list.strings();
  } catch (error) {
    message = locateProblem(error as TomlProblem).message;
  }
  expect(message).toBe("p.toml:4:3: t.list[1] must be a string");
});

test.each([
  ["https://me:p@ss@example.org/a@b", "https://****@example.org/a@b", "https://example.org/a@b"],
  ["https://token@example.org", "https://****@example.org", "https://example.org"],
  ["ssh://deploy@example.org/a", "ssh://****@example.org/a", "ssh://deploy@example.org/a"],
  ["ssh://git@example.org/a", "ssh://git@example.org/a", "ssh://git@example.org/a"],
  ["https://me:${TOKEN}@example.org", "https://me:${TOKEN}@example.org", "https://me:${TOKEN}@example.org"],
])("%s is shown as %s and stored as %s", (url, shown, stored) => {
  expect([redact(url), withoutCredentials(url)]).toEqual([shown, stored]);
});

test.each([
  ["instal", "install"],
  ["snyc", "sync"],
  ["LOCK", "lock"],
  ["list", undefined],
])("%s is a slip for %s", (word, expected) => {
  expect(nearest(word, ["install", "sync", "lock"])).toBe(expected);
});

test("amounts and lists read as words", () => {
  expect([0, 999, 1500, 3e9].map(byteSize)).toEqual(["0 B", "999 B", "1.5 kB", "3.0 GB"]);
  expect([listOf(["a"]), listOf(["a", "b", "c"], "or")]).toEqual(["a", "a, b or c"]);
});
