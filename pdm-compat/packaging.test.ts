/** The packaging standards beside Python's `packaging`, on 130,000 seeded cases. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { toMarker } from "../src/standards/marker/convert.js";
import { evaluateMarker, type MarkerEnvironment, parseMarker } from "../src/standards/marker/expression.js";
import { describeMarker } from "../src/standards/marker/simplify.js";
import { parsePlatform } from "../src/standards/platform.js";
import { parseRequirement } from "../src/standards/requirement.js";
import { admits, parseSpecifier } from "../src/standards/specifier.js";
import { createTagRanker, type Runtime } from "../src/standards/tags.js";
import { compareVersions, isPrerelease, parseVersion } from "../src/standards/version.js";
import { TpdmError } from "../src/support/errors.js";
import * as any from "../test/helpers/arbitraries.js";
import oracle from "./packaging_oracle.py?raw";
import { askPython } from "./peers.js";

function sample<T extends unknown[]>(numRuns: number, ...parts: { [K in keyof T]: fc.Arbitrary<T[K]> }): T[] {
  return fc.sample(fc.tuple<T>(...parts), { seed: any.SEED, numRuns, unbiased: true });
}

function ask<T>(question: string, cases: readonly unknown[]): Promise<(T | null)[]> {
  return askPython(oracle, [question, cases]);
}

/** Null stands for a rejected input. `excuse` names the cases in which tpdm may differ. */
async function expectAgreement<T extends unknown[]>(
  question: string,
  cases: readonly T[],
  answer: (...input: T) => unknown,
  excuse: (input: T, theirs: unknown) => boolean = () => false,
): Promise<void> {
  const expected = await ask(question, cases);
  const differences = cases.flatMap((input, i) => {
    let ours: unknown = null;
    try {
      ours = answer(...input);
    } catch (error) {
      if (!(error instanceof TpdmError)) throw error;
    }
    const theirs = expected[i];
    const agrees = JSON.stringify(ours) === JSON.stringify(theirs) || excuse(input, theirs);
    return agrees ? [] : [JSON.stringify({ input, ours, theirs })];
  });
  const shortest = differences.sort((a, b) => a.length - b.length).slice(0, 25);
  expect(shortest, `${differences.length} differences`).toEqual([]);
  // Agreeing that nearly everything is invalid would prove little.
  expect(expected.filter((value) => value !== null).length).toBeGreaterThan(cases.length / 3);
}

function holds(marker: string, environment: MarkerEnvironment, selected: readonly string[]): boolean {
  return evaluateMarker(parseMarker(marker), environment, {
    extra: selected,
    extras: selected,
    dependency_groups: selected,
  });
}

/** `packaging` raises an error for a comparison such as `~=` on plain text; tpdm lets a resolution go on. */
const isUndefined = (_input: unknown, theirs: unknown): boolean => theirs === "undefined";

/**
 * tpdm takes a stray comma, a path with a space, and a marker whose semicolon touches the URL. It
 * refuses a name that ends in `_`, as PEP 508 does.
 */
function isKnownDeparture([text]: [string, unknown], theirs: unknown): boolean {
  if (theirs !== null) return isUndefined(text, theirs) || /_(?![\w.-])/.test(text.replace(/;.*/, ""));
  const { link } = parseRequirement(text);
  return link
    ? (link.kind === "path" && /\s/.test(link.path)) || /\S;\s/.test(text)
    : /^[^<>=~]*,\s*([<>=!~;)]|$)|,\s*,/.test(text);
}

test("versions are accepted and normalised alike", async () => {
  await expectAgreement(
    "describe_version",
    sample(15_000, fc.oneof(any.version, any.damaged(any.version))),
    (text) => {
      const version = parseVersion(text);
      return [version.text, isPrerelease(version)];
    },
  );
});

test("versions are ordered alike", async () => {
  await expectAgreement("compare_versions", sample(20_000, any.version, any.version), (a, b) =>
    compareVersions(parseVersion(a), parseVersion(b)),
  );
});

test("specifiers admit the same versions", async () => {
  const cases = [
    ...sample(25_000, any.specifier, any.version),
    ...sample(5_000, any.damaged(any.specifier), any.version),
    // The hard cases lie at a bound, so these test versions that share its release numbers.
    ...sample(20_000, any.specifier, any.version).map(([specifier, version]): [string, string] => [
      specifier,
      version.replace(/^v?[\d!.]*\d/, /\d[\d!.]*\d|\d/.exec(specifier)?.[0] ?? "0"),
    ]),
  ];
  await expectAgreement("admits", cases, (specifier, version) =>
    admits(parseSpecifier(specifier), parseVersion(version)),
  );
});

test("markers evaluate alike", async () => {
  const marker = fc.oneof(any.marker, any.marker, any.marker, any.damaged(any.marker));
  await expectAgreement(
    "evaluate",
    sample(20_000, marker, any.environment, any.selected),
    holds,
    isUndefined,
  );
});

test("a marker keeps its meaning on the way through a diagram", async () => {
  const cases = sample(10_000, any.marker, any.finalEnvironment, any.selected);
  const rewritten = (marker: string): string =>
    describeMarker(toMarker(parseMarker(marker))) ?? 'os_name != ""';
  const verdicts = await ask<boolean>(
    "evaluate",
    cases.map(([marker, ...rest]) => [rewritten(marker), ...rest]),
  );
  let next = 0;
  await expectAgreement("evaluate", cases, () => verdicts[next++], isUndefined);
});

test("requirements are read alike", async () => {
  const cases = sample(15_000, fc.oneof(any.requirement, any.damaged(any.requirement)), any.environment);
  await expectAgreement(
    "describe_requirement",
    cases,
    (text, environment) => {
      const { name, extras, specifier, link, marker } = parseRequirement(text);
      const clauses = new Set(specifier.clauses.map(({ operator, version }) => operator + version));
      return [name, extras, [...clauses].sort(), link !== undefined, evaluateMarker(marker, environment)];
    },
    isKnownDeparture,
  );
});

test("the same wheel tags are supported, in the same order", async () => {
  const interpreters: Omit<Runtime, "platform">[] = [
    { implementation: "cpython", python: [3, 7], abis: ["cp37m"], freeThreaded: false },
    { implementation: "cpython", python: [3, 12], abis: ["cp312d", "cp312"], freeThreaded: false },
    { implementation: "cpython", python: [3, 15], abis: ["cp315t"], freeThreaded: true },
    { implementation: "pypy", python: [3, 10], abis: ["pypy310_pp73"], freeThreaded: false },
  ];
  const platforms = `manylinux_2_35_x86_64 manylinux_2_17_i686 manylinux_2_28_aarch64 manylinux_2_31_armv7l
    musllinux_1_2_x86_64 macos_10_15_x86_64 macos_13_2_x86_64 macos_14_0_arm64 windows_amd64 windows_arm64 windows_x86`;
  const runtimes = platforms
    .split(/\s+/)
    .flatMap((name) =>
      interpreters.map((interpreter) => ({ ...interpreter, platform: parsePlatform(name) })),
    );
  const supported = await ask<string[]>(
    "supported_tags",
    runtimes.map((runtime) => [runtime]),
  );
  const everyTag = [...new Set(supported.flatMap((tags) => tags ?? []))];
  runtimes.forEach((runtime, i) => {
    const rank = createTagRanker(runtime);
    const ours = everyTag
      .filter((tag) => rank(tag) !== undefined)
      .sort((a, b) => (rank(a) ?? 0) - (rank(b) ?? 0));
    expect(ours, JSON.stringify(runtime)).toEqual(supported[i]);
  });
});
