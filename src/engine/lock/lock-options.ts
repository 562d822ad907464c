import type { Lock } from "../../lockfile/lock.js";
import type { Policy } from "../../resolver/request.js";
import type { PackageName } from "../../standards/name.js";
import type { Requirement } from "../../standards/requirement.js";

export type UpdateStrategy = "reuse" | "reuse-installed" | "eager" | "all";

/** What a command line can add to the project's `[tool.pdm.resolution]`. */
export interface PolicyOptions {
  /** Requirements files, as paths or URLs. */
  readonly overrideFiles?: readonly string[] | undefined;
  readonly constraintFiles?: readonly string[] | undefined;
  readonly overrides?: readonly Requirement[] | undefined;
  readonly constraints?: readonly Requirement[] | undefined;
  readonly excludes?: readonly PackageName[] | undefined;
  /** A date, a timestamp or a span. */
  readonly excludeNewer?: string | undefined;
  /** `name=limit`, or `name=false`. */
  readonly excludeNewerOverrides?: readonly string[] | undefined;
  /** Allows or forbids pre-releases of the tracked packages. */
  readonly prerelease?: boolean | undefined;
  /** The packages that the command is about. Their pins are not kept. */
  readonly tracked?: readonly PackageName[] | undefined;
  readonly choose?: Policy["choose"];
}

export interface TargetOptions {
  readonly python?: string | undefined;
  readonly platform?: string | undefined;
  readonly implementation?: string | undefined;
  /** Adds the target to those of the lock, instead of replacing them. */
  readonly append?: boolean | undefined;
}

export interface ResolveOptions extends PolicyOptions, TargetOptions {
  /** The lock to start from. */
  readonly previous: Lock | undefined;
  /** By default those of `previous`; without it, `default` and the development groups. */
  readonly groups?: readonly string[] | undefined;
  /** By default `reuse`. */
  readonly update?: UpdateStrategy | undefined;
  /** Names of lock strategies, each perhaps with `no_`. */
  readonly strategyChanges?: readonly string[] | undefined;
  /** Reads files and requirements from the sources again, even for versions that are kept. */
  readonly refresh?: boolean | undefined;
}
