/** The library. What is exported here is a promise for good; docs/library.md is its manual. */
export {
  type Distribution,
  type DistributionFile,
  type EntryPoint,
  listDistributions,
  type ReadDistributionOptions,
  readDistribution,
} from "./operations/library/distributions.js";
export {
  type DependencyGraph,
  dependencyGraph,
  formatTree,
  type GraphEdge,
  type GraphPackage,
} from "./operations/library/graph.js";
export type { Lock, LockedPackage } from "./operations/library/lock-data.js";
export { checkLock, readLock, type WriteLockOptions, writeLock } from "./operations/library/locks.js";
export type { Options, ProgressEvent, ProjectOptions } from "./operations/library/options.js";
export { loadProject, type Project } from "./operations/library/project.js";
export {
  type ResolveOptions,
  type ResolveRequirementsOptions,
  resolve,
  resolveRequirements,
} from "./operations/library/resolve.js";
export { type Change, type SyncOptions, sync } from "./operations/library/sync.js";
export { type RunTaskOptions, runTask, type TaskResult } from "./operations/library/task.js";
export { type Conflict, ResolutionError } from "./resolver/resolution-error.js";
export { type Provider, type SolveOptions, type SolveResult, solve } from "./solver/candidates.js";
export { TpdmError } from "./support/errors.js";
