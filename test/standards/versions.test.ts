import { expect, test } from "vitest";
import {
  admits,
  formatSpecifier,
  isPin,
  namesPrerelease,
  parseRequiresPython,
  parseSpecifier,
  tryParseSpecifier,
} from "../../src/standards/specifier.js";
import { compareVersions, parseVersion, tryParseVersion } from "../../src/standards/version.js";

test.each([
  ["v1.0-1", "1.0.post1"],
  ["1.0c1", "1.0rc1"],
  [" 1.0ALPHA ", "1.0a0"],
  ["0!01.002", "1.2"],
  ["1.0-dev+Ubuntu_01", "1.0.dev0+ubuntu.1"],
  ["9007199254740993", "9007199254740993"],
  ["1.0.x", undefined],
  ["1.0+", undefined],
  ["", undefined],
])("the normal form of %j is %j", (text, expected) => {
  expect(tryParseVersion(text)?.text).toBe(expected);
});

test("versions sort as PEP 440 says", () => {
  const ascending =
    `0.9 1.0.dev1 1.0a1.dev1 1.0a1 1.0a1.post1 1.0b1 1.0rc1 1.0 1.0+abc 1.0+1 1.0+1.a 1.0.post1.dev1
    1.0.post1 1.0.1 1.9 1.10 9007199254740992 9007199254740993 1!0`.split(/\s+/);
  const sorted = ascending.toReversed().map(parseVersion).sort(compareVersions);
  expect(sorted.map(({ text }) => text)).toEqual(ascending);
});

test.each([
  ["==1.0.*", "1", true],
  ["==1.1.*", "1.1a1", true],
  ["==1.1.*", "1.10", false],
  ["==1.0", "1.0.0+cpu", true],
  ["==1.0+cpu", "1.0", false],
  ["===1.0", "1.0.0", false],
  ["!=1.0", "1.0+cpu", false],
  ["<=1.0", "1.0+cpu", true],
  ["<2", "2.0rc1", false],
  ["<2rc2", "2.0rc1", true],
  [">1.0", "1.0.post1", false],
  [">1.0.post1", "1.0.post2", true],
  [">1", "1!1.0", true],
  ["~=1.4", "1.5", true],
  ["~=1.4.0", "1.5", false],
  ["", "0", true],
])("%j admits %s: %s", (specifier, version, expected) => {
  expect(admits(parseSpecifier(specifier), parseVersion(version))).toBe(expected);
});

test.each(["~=1", ">=1.*", ">=1+x", "==1a1.*", "1.0", ">=1 <2"])("%s is no specifier", (text) => {
  expect(tryParseSpecifier(text)).toBeUndefined();
});

test.each([
  ["=>2.0", ">=2.0"],
  ["2.0", "==2.0"],
  [">=1,^2.1", "~=2.1"],
  [">=7.2<8", ">=7.2,<8"],
])("%s is refused with the hint %s", (text, meant) => {
  expect(() => parseSpecifier(text)).toThrow(expect.objectContaining({ hint: `did you mean "${meant}"?` }));
});

test.each([
  [">=3.6,", ">=3.6"],
  [">= '2.7'", ">=2.7"],
  [">=3.6<4", "<4,>=3.6"],
  ["!=3.0*", "!=3.0.*"],
  ["!=~3.0", "!=3.0.*"],
  [">3.*", ">=3.0"],
  ["<=4.*", "<4.0"],
  [">=3+x", ">=3"],
  ["3", "<4,>=3"],
  ["any you like", ""],
])("a published Requires-Python of %j means %j", (text, expected) => {
  expect(formatSpecifier(parseRequiresPython(text))).toBe(expected);
});

test.each([
  ["==1.0", true, false],
  ["===1.0rc1", true, true],
  ["==1.*", false, false],
  [">=1.0.dev1", false, true],
  ["!=1.0a1", false, false],
  [">=1.0.post1", false, false],
])("%s pins: %s, and names a pre-release: %s", (text, pins, prerelease) => {
  const specifier = parseSpecifier(text);
  expect([isPin(specifier), specifier.clauses.some(namesPrerelease)]).toEqual([pins, prerelease]);
});
