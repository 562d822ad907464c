/**
 * Defines the public type of a `Lock`. The model in `lockfile/` must stay assignable to this, which the compiler
 * checks.
 */

export interface Lock {
  readonly format: "pdm" | "pylock";
  /** Of the file format. */
  readonly version: string;
  /** Old locks do not say which groups they hold. */
  readonly groups?: readonly string[] | undefined;
  readonly strategies: readonly string[];
  readonly targets: readonly {
    readonly requiresPython: string;
    readonly platform?: string | undefined;
    readonly implementation?: string | undefined;
    readonly gilDisabled?: boolean | undefined;
  }[];
  readonly contentHash?: string | undefined;
  readonly packages: readonly LockedPackage[];
}

/** A name has several entries if it is locked with extras, or at different versions under different markers. */
export interface LockedPackage {
  readonly name: string;
  /** Empty where a `pylock.toml` gives none for a source tree. */
  readonly version: string;
  /** An entry with extras lists only what they add, and stands beside a plain entry. */
  readonly extras: readonly string[];
  readonly requiresPython: string;
  readonly summary: string;
  /** Absent for a package from an index. */
  readonly link?:
    | ({ readonly subdirectory?: string | undefined } & (
        | {
            readonly kind: "vcs";
            readonly vcs: string;
            readonly url: string;
            readonly ref?: string | undefined;
          }
        | { readonly kind: "url"; readonly url: string }
        | { readonly kind: "path"; readonly path: string }
      ))
    | undefined;
  readonly editable: boolean;
  /** The commit, for a VCS link. */
  readonly revision?: string | undefined;
  readonly groups?: readonly string[] | undefined;
  readonly marker?: string | undefined;
  /** Requirement lines. Absent where a `pylock.toml` does not record them. */
  readonly dependencies?: readonly string[] | undefined;
  /** A hash is `algorithm:hex`. */
  readonly files: readonly {
    readonly name: string;
    readonly hash: string;
    readonly url?: string | undefined;
  }[];
}
