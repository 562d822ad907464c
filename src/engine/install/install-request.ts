/** Defines what a caller asks of the installer: the environment, the wanted packages and how to install them. */
import type { LinkMode } from "../../installer/linker.js";
import type { RequiredPackage } from "../../installer/plan.js";
import type { Lock } from "../../lockfile/lock.js";
import type { PythonEnvironment } from "../../python/environment.js";
import type { PackageName } from "../../standards/name.js";

export interface InstallRequest {
  readonly environment: PythonEnvironment;
  readonly wanted: readonly RequiredPackage[];
  /** Whether a package that is not wanted may stay. By default all do. */
  readonly keeps?: ((name: PackageName) => boolean) | undefined;
  /** The lock that `wanted` comes from. It tells who requires what, and whether hashes are expected. */
  readonly lock?: Lock | undefined;
  readonly reinstall?: boolean | undefined;
  readonly dryRun?: boolean | undefined;
  /** Stops at the first package that cannot be prepared, instead of reporting them all. */
  readonly failFast?: boolean | undefined;
  readonly ignoresLockedUrls?: boolean | undefined;
  readonly linkMode?: LinkMode | undefined;
  /** The project's rules on wheels and bytecode do not apply to the tools of a build. */
  readonly isBuildTool?: boolean | undefined;
}
