/**
 * Exports the library. Every export is public API that later releases must keep; docs/reference/library.md describes
 * it.
 */

export {
  type Distribution,
  type DistributionFile,
  type EntryPoint,
  listDistributions,
  type ReadDistributionOptions,
  readDistribution,
} from "./library/distributions.js";
export { TpdmError } from "./library/error.js";
export {
  type DependencyGraph,
  dependencyGraph,
  formatTree,
  type GraphEdge,
  type GraphPackage,
} from "./library/graph.js";
export type { Lock, LockedPackage } from "./library/lock-data.js";
export { checkLock, readLock, type WriteLockOptions, writeLock } from "./library/locks.js";
export type { Options, ProgressEvent, ProjectOptions } from "./library/options.js";
export { loadProject, type Project } from "./library/project.js";
export {
  type ResolveOptions,
  type ResolveRequirementsOptions,
  resolve,
  resolveRequirements,
} from "./library/resolve.js";
export { type Change, type SyncOptions, sync } from "./library/sync.js";
export { type RunTaskOptions, runTask, type TaskResult } from "./library/task.js";
export { type Conflict, ResolutionError } from "./resolver/resolution-error.js";
export { type Provider, type SolveOptions, type SolveResult, solve } from "./solver/candidates.js";
