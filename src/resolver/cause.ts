/** The notes that the resolver attaches to the solver's facts. Splitting and explaining both read them. */
import type { Listing } from "../sources/listing.js";
import type { Marker } from "../standards/marker/diagram.js";
import type { PackageName } from "../standards/name.js";
import type { Requirement } from "../standards/requirement.js";
import type { Candidate, Refusal } from "./candidate.js";
import type { Dependency } from "./dependencies.js";

export interface RequiresCause {
  readonly kind: "requires";
  /** Absent for the project. */
  readonly parent: Candidate | undefined;
  readonly extras: readonly string[];
  readonly dependency: Dependency;
  /** The environments in which the parent is needed and the dependency applies. */
  readonly where: Marker;
  /** For the project's own requirement, the group that lists it. */
  readonly group?: string | undefined;
}

export interface UnavailableCause {
  readonly kind: "unavailable";
  readonly name: PackageName;
  /** The releases that were skipped. */
  readonly refusals: readonly { readonly version: string; readonly refusal: Refusal }[];
  readonly listing?: Listing | undefined;
  readonly sources?: readonly string[] | undefined;
}

export type Cause =
  | RequiresCause
  | UnavailableCause
  | { readonly kind: "constraint"; readonly requirement: Requirement; readonly marker: Marker }
  /** A link gives its package one version. */
  | { readonly kind: "link"; readonly candidate: Candidate }
  /** A package with extras is the same version as the package without. */
  | { readonly kind: "extras" };
