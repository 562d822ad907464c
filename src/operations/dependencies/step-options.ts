/**
 * Picks from a command's options the ones that each step reads, so that no step depends on a flag by accident.
 * Each result must list every key of its type, so a new option that is not passed on fails to compile.
 */
import type { PolicyOptions, TargetOptions } from "../../engine/lock/lock-options.js";
import type { ServiceOptions } from "../../engine/service-types.js";
import type { InstallOptions } from "../../engine/sync/sync-lock.js";

type EveryKey<T> = { readonly [K in keyof Required<T>]: T[K] };

export function serviceOptions(options: ServiceOptions): EveryKey<ServiceOptions> {
  const { noIsolation, configSettings, interpreter, revalidate, findLinks, noIndex } = options;
  return { noIsolation, configSettings, interpreter, revalidate, findLinks, noIndex };
}

export function installOptions(options: InstallOptions): EveryKey<InstallOptions> {
  const { noSelf, noLocal, noEditable, failFast, dryRun } = options;
  return { ...serviceOptions(options), noSelf, noLocal, noEditable, failFast, dryRun };
}

export function policyOptions(options: PolicyOptions): EveryKey<PolicyOptions> {
  return {
    overrideFiles: options.overrideFiles,
    constraintFiles: options.constraintFiles,
    overrides: options.overrides,
    constraints: options.constraints,
    excludes: options.excludes,
    excludeNewer: options.excludeNewer,
    excludeNewerOverrides: options.excludeNewerOverrides,
    prerelease: options.prerelease,
    tracked: options.tracked,
    choose: options.choose,
  };
}

export function targetOptions(options: TargetOptions): EveryKey<TargetOptions> {
  const { python, platform, implementation, append } = options;
  return { python, platform, implementation, append };
}
