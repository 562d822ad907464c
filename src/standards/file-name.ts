/** Parses the names of wheels and source distributions. */
import { normalizeName, type PackageName } from "./name.js";

export interface WheelName {
  readonly name: PackageName;
  /** As written, and not checked. */
  readonly version: string;
  readonly build: string | undefined;
  /** `python-abi-platform`, where each part may list several with dots. */
  readonly tags: string;
}

/** What a file system allows for a whole file name. */
const LONGEST_NAME = 255;
const WHEEL_NAME = /^([\w.]+)-([^-]+)-(?:(\d[^-]*)-)?([^-]+-[^-]+-[^-]+)\.whl$/;
const SDIST_ENDING = /\.(tar\.gz|zip|tgz|tar\.bz2|tbz2?|tar\.xz|txz|tar)$/i;

export function isWheel(fileName: string): boolean {
  return fileName.endsWith(".whl");
}

export function parseWheelName(fileName: string): WheelName | undefined {
  const match = WHEEL_NAME.exec(fileName);
  if (!match) return undefined;
  return {
    name: normalizeName(match[1] as string),
    version: match[2] as string,
    build: match[3],
    tags: match[4] as string,
  };
}

/** Empty if it is no wheel's name. */
export function wheelTags(fileName: string): string {
  return WHEEL_NAME.exec(fileName)?.[4] ?? "";
}

/** The version in the name of a wheel or sdist of `project`. `a-1-1.zip` cannot be split without it. */
export function versionInFileName(fileName: string, project: PackageName): string | undefined {
  if (isWheel(fileName)) {
    const wheel = parseWheelName(fileName);
    return wheel?.name === project ? wheel.version : undefined;
  }
  const stem = fileName.replace(SDIST_ENDING, "");
  if (stem === fileName) return undefined;
  for (let at = stem.indexOf("-"); at > 0; at = stem.indexOf("-", at + 1)) {
    if (at > LONGEST_NAME) break;
    if (normalizeName(stem.slice(0, at)) === project) return stem.slice(at + 1);
  }
  return undefined;
}

/** Orders the build tags of wheels that are otherwise alike: by number, then by the rest. */
export function compareBuildTags(a: string | undefined, b: string | undefined): number {
  const number = (tag: string | undefined): number => (tag === undefined ? -1 : Number.parseInt(tag, 10));
  const rest = (tag = ""): string => tag.replace(/^\d+/, "");
  return number(a) - number(b) || (rest(a) < rest(b) ? -1 : Number(rest(a) > rest(b)));
}
