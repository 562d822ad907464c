/** Generators of the texts that the packaging standards define. Small pools make near misses common. */
import fc from "fast-check";
import type { MarkerEnvironment } from "../../src/standards/marker/expression.js";

type Text = fc.Arbitrary<string>;

export const SEED = 20240229;

const pick = (...choices: string[]): Text => fc.constantFrom(...choices);
const joined = (...parts: Text[]): Text => fc.tuple(...parts).map((texts) => texts.join(""));
const listed = (item: Text, separator: Text, minLength: number, maxLength: number): Text =>
  fc
    .tuple(fc.array(item, { minLength, maxLength }), separator)
    .map(([items, between]) => items.join(between));
const mostly = (usual: Text, rare: Text, odds: number): Text =>
  fc.oneof({ arbitrary: usual, weight: odds }, { arbitrary: rare, weight: 1 });
const sometimes = (text: Text, odds = 3): Text => mostly(pick(""), text, odds);

const space = sometimes(pick(" ", "  ", "\t"));
const number = mostly(pick("0", "1", "1", "2"), pick("00", "01", "9", "10", "9007199254740993"), 12);
const suffix = (...words: string[]): Text =>
  joined(
    sometimes(pick(".", "-", "_")),
    pick(...words),
    mostly(joined(sometimes(pick(".", "-"), 8), number), pick(""), 6),
  );
const release = joined(sometimes(pick("0!", "1!", "v"), 20), listed(number, pick("."), 1, 3));

export const version: Text = joined(
  release,
  sometimes(suffix("a", "b", "rc", "a", "rc", "alpha", "BETA", "c", "pre", "preview")),
  sometimes(mostly(suffix("post", "post", "rev", "r"), joined(pick("-"), number), 5)),
  sometimes(suffix("dev", "DEV")),
  sometimes(
    joined(pick("+"), listed(pick("1", "01", "10", "a", "A1", "ab", "1a"), pick(".", "-", "_"), 1, 2)),
    6,
  ),
);

const operator = pick("==", "!=", "<", "<=", ">", ">=", "~=", "===");
const clause = joined(space, operator, space, mostly(version, joined(release, pick(".*")), 8), space);
export const specifier: Text = mostly(clause, listed(clause, pick(","), 0, 3), 2);

const PYTHONS = [
  "2.7.18",
  "3.0.0",
  "3.1.0",
  "3.8.0",
  "3.8.1",
  "3.8.2",
  "3.9.0",
  "3.10.0",
  "3.10.1",
  "3.11.0",
  "4.0.0",
];
const SYSTEMS = [
  { os_name: "posix", sys_platform: "linux", platform_system: "Linux" },
  { os_name: "posix", sys_platform: "darwin", platform_system: "Darwin" },
  { os_name: "nt", sys_platform: "win32", platform_system: "Windows" },
];

function environmentOf(pythons: string[], releases: string[]): fc.Arbitrary<MarkerEnvironment> {
  return fc
    .tuple(pick(...pythons), fc.constantFrom(...SYSTEMS), pick("CPython", "PyPy"), pick(...releases))
    .map(([python, system, implementation, platform_release]) => ({
      ...system,
      python_full_version: python,
      python_version: python.split(".", 2).join("."),
      implementation_version: implementation === "PyPy" ? "7.3.1" : python,
      implementation_name: implementation.toLowerCase(),
      platform_python_implementation: implementation,
      platform_machine: system.sys_platform === "darwin" ? "arm64" : "x86_64",
      platform_release,
      platform_version: "#1 SMP",
    }));
}

const RELEASES = ["5.0", "21.1.0", "10", "6.1.0-13-amd64"];
/** With a final release of Python, which is what the marker algebra reasons about. */
export const finalEnvironment = environmentOf(PYTHONS, RELEASES);
export const environment = environmentOf([...PYTHONS, "3.10.0rc1", "3.9.0a1", "3.11.0+"], RELEASES);

const quoted = (value: Text): Text =>
  fc.tuple(value, pick('"', "'")).map(([text, quote]) => quote + text + quote);
const anyOperator = mostly(operator, pick(" in ", " not in ", " not  in "), 5);
const comparisonOf = (variable: Text, relation: Text, value: Text): Text =>
  mostly(
    joined(variable, space, relation, space, quoted(value)),
    joined(quoted(value), space, relation, space, variable),
    6,
  );

const comparison = fc.oneof(
  {
    weight: 4,
    arbitrary: comparisonOf(
      pick("python_version", "python_full_version"),
      anyOperator,
      mostly(
        pick("3", "3.8", "3.9", "3.10", "3.8.0", "3.8.1", "3.10.0", "2.7", "4"),
        pick(
          "3.*",
          "3.8.*",
          "3.8.1.*",
          "3.10.0rc1",
          "3.9a1",
          "3.8.1.1",
          "3.8.post1",
          "3.8 3.10",
          "3.8,3.9",
          "1!3",
          "0",
          "x",
          "",
          " 3.8",
          "3.08",
          "3.8+a",
        ),
        3,
      ),
    ),
  },
  {
    weight: 4,
    arbitrary: comparisonOf(
      pick("sys_platform", "sys.platform", "os_name", "os.name", "platform_machine", "python_implementation"),
      mostly(pick("==", "!="), anyOperator, 3),
      pick(
        "linux",
        "win32",
        "win",
        "darwin",
        "nt",
        "posix",
        "arm64",
        "CPython",
        "cpython",
        "linux darwin",
        "",
      ),
    ),
  },
  {
    weight: 1,
    arbitrary: comparisonOf(
      pick("platform_release", "implementation_version"),
      anyOperator,
      pick("5", "5.0", "7.3", "21.*", "3.8.1", "3.10.0rc1", "6.1.0-13-amd64", "amd"),
    ),
  },
  { weight: 1, arbitrary: comparisonOf(pick("extra"), pick("==", "!="), pick("a", "A_b", "a-b", "c", "")) },
  {
    weight: 1,
    arbitrary: joined(
      quoted(pick("a", "A.b")),
      pick(" in ", " not in "),
      pick("extras", "dependency_groups"),
    ),
  },
);

function markerOf(depth: number): Text {
  const operand =
    depth === 0
      ? comparison
      : mostly(comparison, joined(pick("("), space, markerOf(depth - 1), pick(")")), 2);
  const more = sometimes(joined(pick(" and ", " or "), operand), 1);
  return joined(operand, more, more);
}
export const marker: Text = markerOf(2);

/** The extras and groups in force. */
export const selected: fc.Arbitrary<string[]> = fc.subarray(["a", "a-b"]);

const name = pick("a", "A.b", "a_-b", "a1", "0", "zope.interface");
const url = pick(
  "https://example.org/a-1.zip",
  "https://example.org/a;b.zip#sha256=00",
  "git+https://example.org/a@v1",
);

export const requirement: Text = joined(
  space,
  name,
  space,
  sometimes(joined(pick("["), listed(joined(space, name, space), pick(","), 0, 3), pick("]")), 1),
  fc.oneof(
    pick(""),
    specifier,
    specifier,
    joined(pick(" ("), specifier, pick(")")),
    joined(pick("@", " @ "), url, pick(" ")),
  ),
  sometimes(joined(space, pick(";"), space, markerOf(0)), 1),
);

/** The text with one character deleted, doubled or put in. */
export function damaged(text: Text): Text {
  const stray = pick(..."()[]<>=!~.,;*+-_@'\"# a0é");
  return fc.tuple(text, fc.nat(), stray, fc.nat(2)).map(([whole, position, character, kind]) => {
    const at = position % (whole.length + 1);
    const middle = ["", whole.charAt(at).repeat(2), character + whole.charAt(at)][kind];
    return whole.slice(0, at) + middle + whole.slice(at + 1);
  });
}
