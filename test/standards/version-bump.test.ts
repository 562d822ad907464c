import { expect, test } from "vitest";
import { parseVersion } from "../../src/standards/version.js";
import { type Bump, bumpVersion } from "../../src/standards/version-bump.js";

const bump = (version: string, parts: string): string =>
  bumpVersion(parseVersion(version), parts.split(" ") as Bump[]).text;

test.each([
  ["1.2.3", "major", "2.0.0"],
  ["1.2.3", "minor", "1.3.0"],
  ["1.2.9", "patch", "1.2.10"],
  ["1", "patch", "1.0.1"],
  ["1.2", "major", "2.0"],
  ["1.2.3.4", "minor", "1.3.0.0"],
  ["1.2.3rc1.post2.dev3", "patch", "1.2.4"],
  ["1.2.3rc1", "stable", "1.2.3"],
  ["1.2.3.dev4", "stable", "1.2.3"],
  ["1.2.3a1", "alpha", "1.2.3a2"],
  ["1.2.3a4.dev1", "beta", "1.2.3b1"],
  ["1.2.3", "rc minor", "1.3.0rc1"],
  ["1.2.3", "patch dev", "1.2.4.dev1"],
  ["1.2.3.dev1", "dev", "1.2.3.dev2"],
  ["1.2.3", "post", "1.2.3.post1"],
  ["2!1.2.3+own", "patch", "2!1.2.4+own"],
])("%s bumped by %s is %s", (version, parts, expected) => {
  expect(bump(version, parts)).toBe(expected);
});

test.each([
  ["1.2.3", "alpha", "would give the earlier version 1.2.3a1"],
  ["1.2.3rc1", "beta", "would give the earlier version 1.2.3b1"],
  ["1.2.3", "dev", "would give the earlier version 1.2.3.dev1"],
  ["1.2.3", "stable", "would leave it unchanged"],
  ["1.2.3", "minor major", "--bump major and --bump minor cannot be used together"],
  ["1.2.3a1", "stable post", "cannot be used together"],
])("%s cannot be bumped by %s", (version, parts, message) => {
  expect(() => bump(version, parts)).toThrow(message);
});
