/** Defines the input of the resolver, and the services that it uses. */

import type { LockedPackage } from "../lockfile/lock.js";
import type { GroupRequirement } from "../project/groups.js";
import type { SourcePin } from "../project/package-rules.js";
import type { ParentRules } from "../project/resolution.js";
import type { Finder } from "../sources/finder.js";
import type { MetadataReader } from "../sources/metadata-reader.js";
import type { IndexFile } from "../sources/simple-api.js";
import type { WheelProvider } from "../sources/wheel-provider.js";
import type { Marker } from "../standards/marker/diagram.js";
import type { MarkerEnvironment, MarkerExpression } from "../standards/marker/expression.js";
import type { CoreMetadata } from "../standards/metadata.js";
import type { PackageName } from "../standards/name.js";
import type { Requirement, RequirementLine } from "../standards/requirement.js";
import type { Reporter } from "../support/events.js";

export interface RootRequirement extends GroupRequirement {
  /** Who asks for it, if the project does not, as the subject of a sentence: "The script". */
  readonly requirer?: string | undefined;
}

export interface ResolveRequest {
  readonly requirements: readonly RootRequirement[];
  readonly targets: readonly Target[];
  readonly policy: Policy;
  readonly layout?: Layout | undefined;
  /** The entries of an earlier lock. Their versions are kept where they can be, and their markers' text too. */
  readonly previous?: readonly LockedPackage[] | undefined;
  /** Packages whose earlier versions are not kept. The solver decides them first. */
  readonly unpinned?: ReadonlySet<PackageName> | "all" | undefined;

  /** Packages whose earlier entries give only a version, so that their files and requirements are read again. */
  readonly distrusted?: ReadonlySet<PackageName> | undefined;
  /** How the lock's requirement lines name the project's folder. */
  readonly rootUrl?: string | undefined;
  /** The project itself, for dependencies that require it. */
  readonly self?:
    | { readonly name: PackageName; requirements(extras: readonly string[]): RequirementLine[] }
    | undefined;
}

/** The choices that affect a lockfile's text but not its meaning. */
export interface Layout {
  /**
   * Whether packages, their requirements and their files are sorted by name, or listed in the order that PDM finds
   * them.
   */
  readonly isSorted: boolean;
  readonly projectPythons: Marker;
  readonly targets: readonly {
    /** In the words of the target's range, if they are fewer than the project's. */
    readonly pythons: MarkerExpression | undefined;
    compareFiles(a: string, b: string): number;
  }[];
}

export interface Target {
  /** Every environment that it covers. */
  readonly region: Marker;
  /** The marker values that it fixes. */
  readonly known: Partial<MarkerEnvironment>;
  /** What an entry's marker must say to set this target apart from the others and from the whole project. */
  readonly label: Marker;
  /** Whether the earlier lock may stand in for the index here, so that a kept version needs no request. */
  readonly trustsPrevious?: boolean | undefined;
  acceptsFile(fileName: string): boolean;
}

export type NameFilter = (name: PackageName) => boolean;

export interface Policy {
  /** Each replaces every requirement on its package. */
  readonly overrides: readonly Requirement[];
  /** Each narrows its package, if something else requires that. */
  readonly constraints: readonly Requirement[];
  readonly excludes: ReadonlySet<PackageName>;
  /** Overrides and exclusions for the requirements of one package. They come before the general ones. */
  readonly parentRules: ReadonlyMap<PackageName, ParentRules>;
  /** Each stands in for a release's own metadata, or with an empty version for that of every release. */
  readonly declaredMetadata: readonly CoreMetadata[];
  /** For each package that is tied to sources, the pins in force. Elsewhere it comes from the ordinary sources. */
  readonly sourcePins: ReadonlyMap<PackageName, readonly SourcePin[]>;
  /** Undefined leaves it to the requirements. */
  allowsPrereleases(name: PackageName): boolean | undefined;
  readonly noBinary: NameFilter;
  readonly onlyBinary: NameFilter;
  readonly preferBinary: NameFilter;
  /** Files uploaded later than this, in milliseconds since 1970, are not used. */
  newestUpload(name: PackageName): number | undefined;
  readonly lowest: "none" | "direct" | "all";
  /** Splits wherever a newer Python could have a newer version. */
  readonly newestPerPython: boolean;
  /** A caller's own choice among the usable versions, which come best first. */
  readonly choose?: ((name: PackageName, versions: readonly string[]) => string | undefined) | undefined;
}

export const DEFAULT_POLICY: Policy = {
  overrides: [],
  constraints: [],
  excludes: new Set(),
  parentRules: new Map(),
  declaredMetadata: [],
  sourcePins: new Map(),
  allowsPrereleases: () => undefined,
  noBinary: () => false,
  onlyBinary: () => false,
  preferBinary: () => false,
  newestUpload: () => undefined,
  lowest: "none",
  newestPerPython: false,
};

export interface ResolverTools {
  readonly finder: Finder;
  readonly metadata: MetadataReader;
  readonly wheels: WheelProvider;
  readonly http: { readonly isActive: boolean };
  /** Called with the first version tried for each package, which is nearly always the final one. Errors are ignored. */
  readonly onFirstChoice?:
    | ((name: PackageName, files: readonly IndexFile[], where: Marker) => Promise<void>)
    | undefined;
  /** The marker values of the machine that builds run on. If they are absent, every failed build is an error. */
  readonly machine?: (() => Promise<MarkerEnvironment>) | undefined;
  /** The project's folder, which relative paths start from. */
  readonly root: string;
  readonly reporter: Reporter;
  readonly signal?: AbortSignal | undefined;
}
