import { expect, test } from "vitest";
import {
  convertConstraint,
  platformCondition,
  pythonCondition,
} from "../../src/formats/poetry-constraints.js";
import { formatMarker } from "../../src/standards/marker/expression.js";
import { formatSpecifier } from "../../src/standards/specifier.js";

test.each([
  ["*", "", true],
  ["1.2", "==1.2", true],
  ["=v1.2", "==1.2", true],
  ["1.x", "==1.*", true],
  ["^1.2.3", "<2.0.0,>=1.2.3", true],
  ["^0.2.3", "<0.3.0,>=0.2.3", true],
  ["^0.0.3", "<0.0.4,>=0.0.3", true],
  ["^0.0", "<0.1,>=0.0", true],
  ["^0", "<1,>=0", true],
  ["^2.0b1", "<3.0,>=2.0b1", true],
  ["~1.2.3", "<1.3.0,>=1.2.3", true],
  ["~1", "<2,>=1", true],
  ["~=1.2", "~=1.2", true],
  [">= 1.2 < 2, != 1.5", "!=1.5,<2,>=1.2", true],
  ["^1.2 || ^2.0", "<3.0,>=1.2", true],
  ["1.* || >=3", "!=2.*,>=1", true],
  ["~1.2 || ~1.5", "!=1.3.*,!=1.4.*,<1.6,>=1.2", true],
  ["1.2.3 || 1.2.7", "<=1.2.7,>=1.2.3", false],
])("%s is %j, exactly: %s", (text, expected, isExact) => {
  const result = convertConstraint(text);
  expect([formatSpecifier(result.specifier), result.isExact]).toEqual([expected, isExact]);
});

test.each(["latest", "^", "^x", ">=1.0<2.0"])("%s is no constraint", (text) => {
  expect(() => convertConstraint(text)).toThrow(/not a valid version/);
});

test.each([
  [pythonCondition, "3.8", 'python_version == "3.8"'],
  [pythonCondition, "<3.8 || >=3.11.2", 'python_version < "3.8" or python_full_version >= "3.11.2"'],
  [pythonCondition, "*", undefined],
  [platformCondition, "linux || darwin", 'sys_platform == "linux" or sys_platform == "darwin"'],
  [platformCondition, "'win32,cygwin' not in", 'sys_platform != "win32" and sys_platform != "cygwin"'],
])("%o of %j is %s", (convert, text, expected) => {
  const marker = convert(text);
  expect(marker && formatMarker(marker)).toBe(expected);
});
