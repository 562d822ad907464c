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
  const pairs = interpreterTags(runtime).map((pair) => pair.split("-"));
  const platforms = platformTags(runtime.platform);
  const ranks = new Map<string, number | undefined>();
  return (tags) =>
    remember(ranks, tags, () => {
      const [pythons, abis, systems] = splitTags(tags);
      const fits = ([python = "", abi = ""]: string[]): boolean =>
        pythons.includes(python) && abis.includes(abi);
      const pair = pairs.findIndex(fits);
      if (pair < 0) return undefined;
      const platform = platforms.findIndex((tag) => systems.includes(tag));
      if (platform >= 0) return pair * platforms.length + platform;
      const pure = systems.includes("any") ? pairs.findIndex((each) => each[1] === "none" && fits(each)) : -1;
      return pure < 0 ? undefined : pairs.length * platforms.length + pure;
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
