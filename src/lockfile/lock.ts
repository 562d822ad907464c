/** The one model of a lock. `pdm.lock` and `pylock.toml` are two ways to write it down. */
import type { Link } from "../standards/link.js";
import { type PackageName, withExtras } from "../standards/name.js";
import type { TomlTable } from "../support/toml.js";
import { compareText } from "../support/words.js";

export type LockFormat = "pdm" | "pylock";

export const PDM_LOCK_VERSION = "4.5.1";

/** All but `minimal_versions` come from PDM, which ignores a strategy that it does not know. */
export const STRATEGIES = [
  "cross_platform",
  "direct_minimal_versions",
  "inherit_metadata",
  "minimal_versions",
  "static_urls",
] as const;
export type Strategy = (typeof STRATEGIES)[number];

export interface Lock {
  readonly format: LockFormat;
  /** The version of the file format. */
  readonly version: string;
  /** Old locks do not say which groups they hold. */
  readonly groups: readonly string[] | undefined;
  readonly strategies: readonly Strategy[];
  /** Empty in a lock from before targets. */
  readonly targets: readonly LockTarget[];
  /** The markers of the environments that another tool's `pylock.toml` is limited to. */
  readonly environments?: readonly string[] | undefined;
  /** Present for a `pylock.toml` that neither PDM nor tpdm wrote. */
  readonly foreign?: ForeignGroups | undefined;
  /** The `created-by` of a `pylock.toml`. PDM's name is kept, or that line would change whenever the other tool locks. */
  readonly createdBy?: "pdm" | undefined;
  /** `sha256:` and the digest of what was locked. */
  readonly contentHash: string | undefined;
  /** PDM's `lock_inputs`, which stands in place of the hash. */
  readonly inputs: TomlTable | undefined;
  readonly packages: readonly LockedPackage[];
  /** What tpdm records beyond PDM, in a table of its own that PDM ignores. */
  readonly tool?: TomlTable | undefined;
}

/** The groups that another tool's `pylock.toml` offers, in normal form. */
export interface ForeignGroups {
  readonly extras: readonly string[];
  readonly dependencyGroups: readonly string[];
  readonly defaultGroups: readonly string[];
}

export interface LockTarget {
  readonly requiresPython: string;
  readonly platform?: string | undefined;
  readonly implementation?: string | undefined;
  readonly gilDisabled?: boolean | undefined;
}

export interface LockedFile {
  readonly name: string;
  /** `algorithm:hex`, or empty where a hand-made lock has none. */
  readonly hash: string;
  /** Under `static_urls`, and in `pylock.toml`. */
  readonly url?: string | undefined;
  /** In bytes, where a `pylock.toml` records it. */
  readonly size?: number | undefined;
}

export interface LockedPackage {
  readonly name: PackageName;
  /** Empty where a `pylock.toml` gives none for a source tree. */
  readonly version: string;
  /** An entry with extras lists only what they add, and stands beside a plain entry. */
  readonly extras: readonly string[];
  readonly requiresPython: string;
  readonly summary: string;
  /** Absent for a package from an index. A path is relative to the project. */
  readonly link: Link | undefined;
  readonly editable: boolean;
  /** The commit, for a VCS link. */
  readonly revision: string | undefined;
  /** Every group that leads here. Absent, like `marker`, without `inherit_metadata`. */
  readonly groups: readonly string[] | undefined;
  readonly marker: string | undefined;
  /**
   * A marker with tests of extras and groups, which decides what is installed in place of `groups` and `marker`.
   * A `pylock.toml` has one for each entry, and a `pdm.lock` only where groups that conflict make it necessary.
   */
  readonly selector?: string | undefined;
  /** Requirement lines. Absent where a `pylock.toml` does not record them. */
  readonly dependencies: readonly string[] | undefined;
  readonly files: readonly LockedFile[];
}

/** `name[extras]`: what entries sort by, and what requirement lines refer to. */
export function entryName({
  name,
  extras,
}: {
  readonly name: string;
  readonly extras: readonly string[];
}): string {
  return withExtras(name, extras);
}

export function sortEntries(packages: readonly LockedPackage[]): LockedPackage[] {
  return packages.toSorted((a, b) => compareText(entryName(a), entryName(b)));
}

export function knownStrategies(names: readonly string[]): Strategy[] {
  return STRATEGIES.filter((strategy) => names.includes(strategy));
}

/** An entry that says no more than a name and a version. */
export function bareEntry(name: PackageName, version: string): LockedPackage {
  const absent = {
    link: undefined,
    revision: undefined,
    groups: undefined,
    marker: undefined,
    dependencies: undefined,
  };
  return {
    name,
    version,
    extras: [],
    requiresPython: "",
    summary: "",
    editable: false,
    files: [],
    ...absent,
  };
}
