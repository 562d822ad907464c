/** Tests which versions an OSV record affects, what fixes them, and how severe they are. */
import { expect, test } from "vitest";
import {
  type Advisory,
  firstFixedVersion,
  groupByAliases,
  isAffected,
  readAdvisory,
} from "../../src/standards/advisory.js";
import { normalizeName } from "../../src/standards/name.js";
import { rateSeverity } from "../../src/standards/severity.js";
import { parseVersion } from "../../src/standards/version.js";

const NAME = normalizeName("my-lib");
const EVENTS: Readonly<Record<string, string>> = {
  "+": "introduced",
  "-": "fixed",
  "=": "last_affected",
  "<": "limit",
};

/** `+1 -2` is a range that is introduced in 1 and fixed in 2, and `?` is an empty event. */
function affected(events: string, versions: string[] = [], name = "My_Lib", type = "ECOSYSTEM"): object {
  const parsed = events
    .split(" ")
    .map((word) => (word === "?" ? {} : { [EVENTS[word.charAt(0)] ?? ""]: word.slice(1) }));
  return { package: { name, ecosystem: "PyPI" }, versions, ranges: [{ type, events: parsed }] };
}

const record = (fields: object): Advisory => readAdvisory({ id: "X-1", ...fields }) as Advisory;

test.each([
  ["+0 -1.10", "1.9", true],
  ["+0 -1.10", "1.10.0", false],
  ["+0 -1.10", "1.10rc1", true],
  ["+0 -1.10", "1.10+cpu", false],
  ["+0 -1", "0.0a1", true],
  ["+1 =1.5", "1.5+cpu", true],
  ["+1 =1.5", "1.5.post1", false],
  ["+1 =1", "1", true],
  ["+2 -2.1 +0 -2", "2.0", true],
  ["+1 -1.2 +2 -2.2", "1.5", false],
  ["+1 -1", "1.5", false],
  ["+1 <2", "2", false],
  ["+0 ?", "9", true],
  ["+0 -1.5-final-r2", "1.4", true],
  ["+0 -1.5-final-r2", "1.6", false],
])("the range %s holds %s: %s", (events, version, expected) => {
  expect(isAffected(record({ affected: [affected(events)] }), NAME, parseVersion(version))).toBe(expected);
});

test("a listed version is affected in any spelling, and a commit is no fix", () => {
  const advisory = record({ affected: [affected("+0 -1234567", ["1.0.0"], "my-lib", "GIT")] });
  expect(["1", "0.9"].map((text) => isAffected(advisory, NAME, parseVersion(text)))).toEqual([true, false]);
  expect(firstFixedVersion([advisory], NAME, parseVersion("1"))).toBeUndefined();
});

test("the fix is the first on the package's own branch that every record accepts", () => {
  const first = record({
    affected: [affected("+0 -2.0.5", [], "other"), affected("+1 -1.4 +2 -2.1 +3 -3.1")],
  });
  const fix = (...all: Advisory[]): string | undefined =>
    firstFixedVersion(all, NAME, parseVersion("2.0"))?.text;
  expect(fix(first)).toBe("2.1");
  expect(fix(first, record({ affected: [affected("+0 -2.2")] }))).toBe("2.2");
});

test("records are merged through a third that names both", () => {
  const all = [
    { id: "A", aliases: ["CVE-1"] },
    { id: "B" },
    { id: "C" },
    { id: "D", aliases: ["CVE-1", "B"] },
  ];
  expect(groupByAliases(all.map(record)).map((group) => group.map(({ id }) => id).join(""))).toEqual([
    "C",
    "ABD",
  ]);
});

test.each([
  ["CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H", "LOW", "critical", 9.8],
  ["CVSS:3.0/AV:N/AC:L/PR:N/UI:R/S:C/C:L/I:L/A:N/E:U", undefined, "medium", 6.1],
  ["CVSS:4.0/AV:N/AC:L/AT:N/PR:N/UI:N/VC:N/VI:N/VA:H/SC:N/SI:N/SA:N", undefined, "high", 8.7],
  ["CVSS:3.1/AV:N", "MODERATE", "medium", undefined],
  ["nonsense", undefined, "unknown", undefined],
])("%s with the rating %s is %s", (vector, rating, severity, score) => {
  const advisory = record({ severity: [{ score: vector }], database_specific: { severity: rating } });
  expect(rateSeverity([advisory])).toEqual({ severity, score });
});
