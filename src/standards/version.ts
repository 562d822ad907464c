/**
 * Parses and compares versions (PEP 440).
 *
 * Each version has a `key`: a string that sorts, by plain comparison, in version order, and is equal for equal
 * versions. Its parts are the epoch, the release without trailing zeros, `!`, and then the pre-release, post-release,
 * development and local parts. A number is its length and then its digits, so numbers of any size compare correctly.
 */
import { VERSION_PATTERN } from "@renovatebot/pep440/lib/version.js";
import { lazy } from "../support/async.js";
import { TpdmError } from "../support/errors.js";

export interface Version {
  /** The normal form. */
  readonly text: string;
  readonly key: string;
  /** Numbers are decimal strings, since they may exceed 2^53. */
  readonly epoch: string;
  readonly release: readonly string[];
  readonly pre?: readonly [phase: "a" | "b" | "rc", number: string] | undefined;
  readonly post?: string | undefined;
  readonly dev?: string | undefined;
  readonly local?: string | undefined;
}

export type VersionParts = Omit<Version, "text" | "key">;

/** A key has one character for the length of a number. No file name holds a version half as long. */
const LONGEST = 1000;
const PLAIN = /^(?:0|[1-9]\d*)(?:\.(?:0|[1-9]\d*))*$/;
// The library's own parser rounds large numbers, so only its grammar is used.
const grammar = lazy(() => new RegExp(`^\\s*${VERSION_PATTERN}\\s*$`, "i"));
const PHASES: Readonly<Record<string, "a" | "b">> = { a: "a", alpha: "a", b: "b", beta: "b" };

export function tryParseVersion(text: string): Version | undefined {
  if (text.length > LONGEST) return undefined;
  if (PLAIN.test(text)) {
    const release = text.split(".");
    return {
      text,
      key: `${releaseKey("0", release)}z01`,
      epoch: "0",
      release,
      pre: undefined,
      post: undefined,
      dev: undefined,
      local: undefined,
    };
  }
  const parts = grammar().exec(text.toLowerCase())?.groups;
  if (!parts) return undefined;
  return makeVersion({
    epoch: decimal(parts.epoch),
    release: (parts.release ?? "").split(".").map(decimal),
    pre: parts.pre_l ? [PHASES[parts.pre_l] ?? "rc", decimal(parts.pre_n)] : undefined,
    post: parts.post ? decimal(parts.post_n1 ?? parts.post_n2) : undefined,
    dev: parts.dev ? decimal(parts.dev_n) : undefined,
    local: parts.local
      ?.split(/[-_.]/)
      .map((part) => (/^\d+$/.test(part) ? decimal(part) : part))
      .join("."),
  });
}

export function parseVersion(text: string): Version {
  const version = tryParseVersion(text);
  if (!version) throw new TpdmError("invalid-version", `"${text.slice(0, 200)}" is not a valid version`);
  return version;
}

export function makeVersion({ epoch, release, pre, post, dev, local }: VersionParts): Version {
  let text = (epoch === "0" ? "" : `${epoch}!`) + release.join(".");
  if (pre) text += pre[0] + pre[1];
  if (post !== undefined) text += `.post${post}`;
  if (dev !== undefined) text += `.dev${dev}`;
  if (local !== undefined) text += `+${local}`;

  // A development release of a final version comes before that version's alphas.
  let key =
    !pre && post === undefined && dev !== undefined
      ? `${releaseKey(epoch, release)}0`
      : phaseKey({ epoch, release, pre });
  key += post === undefined ? "0" : `1${numberKey(post)}`;
  key += dev === undefined ? "1" : `0${numberKey(dev)}`;
  for (const part of local?.split(".") ?? []) key += /^\d+$/.test(part) ? `n${numberKey(part)}` : `a${part}!`;
  return { text, key, epoch, release, pre, post, dev, local };
}

export function compareVersions(a: Version, b: Version): number {
  return a.key < b.key ? -1 : a.key > b.key ? 1 : 0;
}

export function isPrerelease(version: Version): boolean {
  return version.pre !== undefined || version.dev !== undefined;
}

export function withoutLocal(version: Version): Version {
  return version.local === undefined ? version : makeVersion({ ...version, local: undefined });
}

/** The key of a release's first development version, below which lie only earlier releases. */
export function firstKeyOf(epoch: string, release: readonly string[]): string {
  return `${releaseKey(epoch, release)}000${numberKey("0")}`;
}

/** A key above the version and all its local variants, and below every other later version. */
export function keyAfterLocals(version: Version): string {
  return `${version.key}~`;
}

/** A key above the version and all its post-releases, and below every other later version. */
export function keyAfterPosts(version: Version): string {
  return `${phaseKey(version)}~`;
}

/** The epoch and release numbers that a key, or a bound between keys, begins with. */
export function releaseOfKey(key: string): { epoch: number; release: number[] } {
  const numbers: number[] = [];
  for (let at = 0; at < key.length && key[at] !== "!"; ) {
    const end = at + 1 + key.charCodeAt(at) - 48;
    numbers.push(Number(key.slice(at + 1, end)));
    at = end;
  }
  return { epoch: numbers[0] ?? 0, release: numbers.slice(1) };
}

export function increment(number: string): string {
  return String(number.length < 15 ? Number(number) + 1 : BigInt(number) + 1n);
}

function decimal(digits: string | undefined): string {
  return digits?.replace(/^0+(?=\d)/, "") ?? "0";
}

function numberKey(digits: string): string {
  return String.fromCharCode(48 + digits.length) + digits;
}

function releaseKey(epoch: string, release: readonly string[]): string {
  let end = release.length;
  while (end > 0 && release[end - 1] === "0") end--;
  let key = numberKey(epoch);
  for (let i = 0; i < end; i++) key += numberKey(release[i] as string);
  return `${key}!`;
}

function phaseKey({ epoch, release, pre }: VersionParts): string {
  return releaseKey(epoch, release) + (pre ? pre[0][0] + numberKey(pre[1]) : "z");
}
