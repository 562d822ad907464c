/** Decides which wheels an interpreter can run, and which of them suits it best. */
import { remember } from "../support/async.js";
import { countDown, type Platform, platformTags } from "./platform.js";

export interface Runtime {
  /** As `sys.implementation.name`. */
  readonly implementation: string;
  readonly python: readonly [major: number, minor: number];
  /** The native ABI tags, best first, such as `cp313t`. */
  readonly abis: readonly string[];
  readonly freeThreaded: boolean;
  readonly platform: Platform;
}

/** Lower is better; undefined if a wheel with these tags does not run there. */
export type TagRanker = (tags: string) => number | undefined;

export function implementationTag(implementation: string): string {
  return (
    { cpython: "cp", pypy: "pp", pyston: "pt", ironpython: "ip", jython: "jy" }[implementation] ??
    implementation
  );
}

export function splitTags(tags: string): [pythons: string[], abis: string[], platforms: string[]] {
  const [pythons = "", abis = "", platforms = ""] = tags.toLowerCase().split("-");
  return [pythons.split("."), abis.split("."), platforms.split(".")];
}

export function createTagRanker(runtime: Runtime): TagRanker {
  const pairs = interpreterTags(runtime);
  const platforms = platformTags(runtime.platform);
  const bestOf = (known: readonly string[], offered: readonly string[]): number =>
    offered.reduce(
      (best, tag) => (known.includes(tag) ? Math.min(best, known.indexOf(tag)) : best),
      Infinity,
    );
  const ranks = new Map<string, number | undefined>();
  return (tags) =>
    remember(ranks, tags, () => {
      const [pythons, abis, systems] = splitTags(tags);
      const platform = bestOf(platforms, systems);
      const isNative = platform < Infinity;
      if (!isNative && !(systems.includes("any") && abis.includes("none"))) return undefined;
      const offered = (isNative ? abis : ["none"]).flatMap((abi) =>
        pythons.map((python) => `${python}-${abi}`),
      );
      const pair = bestOf(pairs, offered);
      if (pair === Infinity) return undefined;
      return isNative ? pair * platforms.length + platform : pairs.length * platforms.length + pair;
    });
}

/** `python-abi` pairs, best first. */
function interpreterTags({ implementation, python: [major, minor], abis, freeThreaded }: Runtime): string[] {
  const own = `${implementationTag(implementation)}${major}${minor}`;
  const stable = implementation === "cpython" ? [freeThreaded ? "abi3t" : "abi3"] : [];
  return [
    ...[...abis, ...stable, "none"].map((abi) => `${own}-${abi}`),
    ...stable.flatMap((abi) => countDown(minor - 1, 2).map((older) => `cp${major}${older}-${abi}`)),
    ...(implementation === "pypy" ? [`pp${major}-none`] : []),
    `py${major}${minor}-none`,
    `py${major}-none`,
    ...countDown(minor - 1, 0).map((older) => `py${major}${older}-none`),
  ];
}
