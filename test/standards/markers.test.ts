import fc from "fast-check";
import { expect, test } from "vitest";
import { markerFromText, toMarker } from "../../src/standards/marker/convert.js";
import { ALWAYS, and, implies, NEVER, not, or } from "../../src/standards/marker/diagram.js";
import {
  evaluateMarker,
  formatMarker,
  parseMarker,
  reduceMarker,
} from "../../src/standards/marker/expression.js";
import { pythonMarker } from "../../src/standards/marker/python-range.js";
import { describeMarker, toExpression } from "../../src/standards/marker/simplify.js";
import { parseSpecifier } from "../../src/standards/specifier.js";
import * as any from "../helpers/arbitraries.js";

test.each([
  ['"3.8" < python_version', { python_version: "3.10" }, true],
  ['"win" in sys.platform', { sys_platform: "darwin" }, true],
  ["python_implementation == 'PyPy'", { platform_python_implementation: "PyPy" }, true],
  ['platform_release >= "5"', { platform_release: "6.1.0-13-amd64" }, false],
  ['python_full_version >= "3.13"', { python_full_version: "3.13.0rc1" }, false],
  ['python_full_version >= "3.13"', { python_full_version: "3.13.0+" }, true],
  ['os_name == "a" or os_name == "b" and os_name == "c"', { os_name: "a" }, true],
])("%s on %j is %s", (text, environment, expected) => {
  expect(reduceMarker(parseMarker(text), environment)).toBe(expected);
});

test("settling the extra leaves the rest of a marker", () => {
  const rest = reduceMarker(
    parseMarker('(os_name == "nt" or extra == "b") and extra == "A_b"'),
    {},
    { extra: ["a-b"] },
  );
  expect(typeof rest === "object" && formatMarker(rest)).toBe('os_name == "nt"');
});

test.each([
  ["python_version >= 3.8", "expected a quoted string"],
  ['python_verison >= "3"', "expected the name of a marker variable"],
  ['os_name = "nt"', "expected a comparison"],
  ['(os_name == "nt"', "expected a closing parenthesis"],
  ['os_name == "nt" && os_name == "a"', 'expected "and", "or" or the end'],
  ["(".repeat(65), "nests deeper than 64"],
])("%s is refused: %s", (text, problem) => {
  expect(() => parseMarker(text)).toThrow(problem);
});

test.each([
  ['python_version > "3.8"', 'python_full_version >= "3.9.0"'],
  ['python_version == "3.8"', 'python_full_version == "3.8.*"'],
  ['python_version in "3.8 3.9"', 'python_version >= "3.8" and python_version < "3.10"'],
  ['python_version === "3.8"', 'python_version == "3.8"'],
  ['"3.8.2" ~= python_full_version', 'python_full_version >= "3.8" and python_full_version <= "3.8.2"'],
  ['os_name == "nt" or os_name != "nt"', ""],
  ['os_name == "nt" and os_name == "posix"', 'python_version < "0"'],
])("%s and %j are one marker", (a, b) => {
  expect(markerFromText(a)).toBe(markerFromText(b));
});

test.each([
  ['python_version >= "3.8"', undefined],
  ['python_version >= "3.8" and python_version < "3.11"', 'python_version < "3.11"'],
  ['python_version < "3.8" or os_name == "nt"', 'os_name == "nt"'],
  ['os_name == "nt" and extra == "a" or os_name != "nt" and extra == "a"', 'extra == "a"'],
  ['python_full_version <= "3.11.2"', 'python_full_version < "3.11.3"'],
])("for Python 3.9 and later, %s is written %j", (text, expected) => {
  expect(describeMarker(markerFromText(text), pythonMarker(parseSpecifier(">=3.9")))).toBe(expected);
});

const seeded = { seed: any.SEED, numRuns: 200 };

test("the algebra obeys the laws of sets", () => {
  const marker = any.marker.map(markerFromText);
  const property = fc.property(marker, marker, marker, (a, b, c) => {
    expect(and(a, not(a))).toBe(NEVER);
    expect(or(a, not(a))).toBe(ALWAYS);
    expect(and(a, or(b, c))).toBe(or(and(c, a), and(b, a)));
    expect(implies(and(a, b), or(b, c))).toBe(true);
  });
  fc.assert(property, seeded);
});

test("a simplified marker keeps its meaning for the Pythons that it was simplified for", () => {
  const within = pythonMarker(parseSpecifier(">=3.8.1,<4"));
  const supported = any.finalEnvironment.filter(({ python_full_version }) =>
    /^3\.(8\.[12]|9|1\d)/.test(python_full_version),
  );
  const property = fc.property(any.marker, supported, any.selected, (text, environment, extra) => {
    const written = parseMarker(text);
    const simplified = toExpression(toMarker(written), within);
    expect(evaluateMarker(simplified, environment, { extra })).toBe(
      evaluateMarker(written, environment, { extra }),
    );
  });
  fc.assert(property, { ...seeded, numRuns: 500 });
});
