/** Markers joined along paths and across them, beside the library that PDM words them with. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseMarker } from "../src/standards/marker/expression.js";
import { formatWording, type Wording, withWordsmith } from "../src/standards/marker/pdm-format.js";
import { askPython } from "./peers.js";

const JOIN = `import json, sys
from functools import reduce
from dep_logic.markers import parse_marker
from dep_logic.utils import cnf, dnf
def join(paths):
    cnf.cache_clear(), dnf.cache_clear()
    return reduce(lambda a, b: a | b, (reduce(lambda a, b: parse_marker(b) & a, path, parse_marker("")) for path in paths))
print(json.dumps([str(join(paths)).replace("<empty>", 'python_version < "0"') for paths in json.load(sys.stdin)]))`;

const comparison = (variable: string, operators: string, values: string): fc.Arbitrary<string> =>
  fc
    .tuple(fc.constantFrom(...operators.split(" ")), fc.constantFrom(...values.split(" ")))
    .map(([operator, value]) => `${variable} ${operator} "${value}"`);
const term = fc.oneof(
  comparison("python_version", "< <= > >= == !=", "3 3.8 3.9 3.10 3.11 4.0"),
  comparison("python_full_version", "< <= >=", "3.8.1 3.10.0 3.11"),
  comparison("sys_platform", "== !=", "win32 linux darwin"),
  comparison("platform_machine", "== !=", "x86_64 arm64"),
  comparison("platform_python_implementation", "== !=", "CPython PyPy"),
);
const marker = fc.oneof(
  { arbitrary: term, weight: 4 },
  fc.tuple(term, term).map(([a, b]) => `${a} and ${b}`),
  fc.tuple(term, term).map(([a, b]) => `${a} or ${b}`),
  fc.tuple(term, term, term).map(([a, b, c]) => `(${a} or ${b}) and ${c}`),
);
const paths = fc.array(fc.array(marker, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 3 });

function join(chains: readonly string[][]): string | undefined {
  return withWordsmith((smith) => {
    const along = (chain: readonly string[]): Wording =>
      chain.reduce<Wording>((parent, own) => smith.join("and", smith.read(parseMarker(own)), parent), true);
    return formatWording(chains.map(along).reduce((a, b) => smith.join("or", a, b)));
  });
}

test("99 in 100 random joins of markers get PDM's text", async () => {
  const cases = fc.sample(paths, { seed: 1, numRuns: 200 });
  const theirs = await askPython<string[]>(JOIN, cases);
  const differing = cases
    .map((chains, i) => ({ chains, ours: join(chains), theirs: theirs[i] }))
    .filter(({ ours, theirs }) => ours !== theirs);
  // PDM's text for the most tangled ones depends on its caches and on the order of Python's sets.
  expect(differing.length, JSON.stringify(differing, undefined, 1)).toBeLessThanOrEqual(cases.length / 100);
});
