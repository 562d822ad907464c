/** The part of an entry that a resolution chose: its version, or its link and commit. */
import { linkUrl } from "../standards/link.js";
import { admits, type Specifier } from "../standards/specifier.js";
import { compareVersions, tryParseVersion } from "../standards/version.js";
import { withoutCredentials } from "../support/redact.js";
import { compareText } from "../support/words.js";
import type { LockedPackage } from "./lock.js";

/** An invalid version sorts below every valid one. Invalid versions are compared with each other as text. */
export function compareVersionTexts(a: string, b: string): number {
  const [left, right] = [tryParseVersion(a), tryParseVersion(b)];
  if (left && right) return compareVersions(left, right);
  return Number(Boolean(left)) - Number(Boolean(right)) || compareText(a, b);
}

/** A version that is absent or cannot be read meets every range. */
export function meetsRange(version: string, specifier: Specifier): boolean {
  const parsed = tryParseVersion(version);
  return !parsed || admits(specifier, parsed);
}

/** `1.2`, `1.2 (commit 0a1b2c3)`, or `1.2 (./lib)`. */
export function describePin({ version, link, revision }: LockedPackage): string {
  if (!link) return version;
  const place = link.kind === "path" ? link.path : withoutCredentials(linkUrl(link));
  const origin = revision ? `commit ${revision.slice(0, 7)}` : place;
  return version ? `${version} (${origin})` : origin;
}
