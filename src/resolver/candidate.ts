/** One version of a package that the resolver could take. */
import type { LockedFile, LockedPackage } from "../lockfile/lock.js";
import type { LinkedMetadata } from "../sources/metadata-reader.js";
import type { IndexFile } from "../sources/simple-api.js";
import { versionInFileName } from "../standards/file-name.js";
import type { Link } from "../standards/link.js";
import { pythonsIn } from "../standards/marker/python-range.js";
import type { PackageName } from "../standards/name.js";
import { parseRequiresPython } from "../standards/specifier.js";
import { tryParseVersion, type Version } from "../standards/version.js";
import { memoize } from "../support/async.js";
import type { RangeSet } from "../support/range-set.js";

export interface Candidate {
  readonly name: PackageName;
  readonly version: Version;
  /**
   * The version together with the gap up to the next release. The solver's facts use spans, so that neighbouring
   * releases that are ruled out merge into one interval.
   */
  readonly span: RangeSet;
  readonly requiresPython: string;
  readonly files: readonly LockedFile[];
  /** The reason, if all its files are yanked. */
  readonly yanked?: string | undefined;
  /** The source that a pin took it from. */
  readonly source?: string | undefined;
  readonly origin:
    | { readonly kind: "index"; readonly metadataFile: IndexFile; readonly files: readonly IndexFile[] }
    | { readonly kind: "lock"; readonly entries: readonly LockedPackage[] }
    | {
        readonly kind: "link";
        readonly link: Link;
        readonly editable: boolean;
        readonly found: LinkedMetadata;
      };
}

/** Why a release cannot be taken. */
export type Refusal =
  | { readonly kind: "prerelease" | "no-file" | "no-wheel" | "no-sdist" | "no-upload-time" }
  | { readonly kind: "too-new"; readonly limit: number }
  | { readonly kind: "yanked"; readonly reason: string }
  /** `floor` and `needed` are points of `python-range.ts`. */
  | { readonly kind: "python"; readonly floor: string; readonly needed: string }
  | { readonly kind: "broken"; readonly reason: string };

/**
 * The oldest Python that a `Requires-Python` allows. Upper bounds are ignored: authors cannot know them in
 * advance, and honouring them leads back to releases from before there was a bound.
 */
export const pythonFloor: (requiresPython: string) => string = memoize(
  (requiresPython) => pythonsIn(parseRequiresPython(requiresPython).range)[0] ?? "",
);

/** A lock leaves a local label out of the version, but its file names have it. */
export function lockedVersion(entry: LockedPackage): Version | undefined {
  const version = tryParseVersion(entry.version);
  const names = entry.files.map(({ name }) => name);
  if (!version || names.length === 0 || !names.every((name) => name.includes("+"))) return version;
  return tryParseVersion(versionInFileName(names[0] as string, entry.name) ?? "") ?? version;
}
