/** Implements the library's `sync`. */
import { lockedGroups } from "../engine/read-lockfile.js";
import { withServices } from "../engine/services/with-services.js";
import { syncLock } from "../engine/sync/sync-lock.js";
import { syncProject } from "../operations/dependencies/sync.js";
import { groupSelection, inProject } from "./call.js";
import type { Lock } from "./lock-data.js";
import { toModel } from "./lock-model.js";
import type { GroupOptions, ProjectOptions } from "./options.js";

export interface SyncOptions extends ProjectOptions, GroupOptions {
  /** Instead of the one on disk. */
  readonly lock?: Lock | undefined;
  /** Removes what is in no group of the lockfile, or all that the selected groups do not need. */
  readonly clean?: "unlocked" | "unselected" | undefined;
  readonly reinstall?: boolean | undefined;
  /** Leaves out the project itself. */
  readonly noSelf?: boolean | undefined;
  readonly noEditable?: boolean | undefined;
  /** Only says what would change. */
  readonly dryRun?: boolean | undefined;
  /** Directories or pages of files to use beside the project's sources, or with `noIndex` instead of them. */
  readonly findLinks?: readonly string[] | undefined;
  readonly noIndex?: boolean | undefined;
}

/** A package that was added (no `before`), removed (no `after`), or replaced. */
export interface Change {
  readonly name: string;
  readonly before: string | undefined;
  readonly after: string | undefined;
}

/** Makes the project's environment match a lockfile, and creates it if need be. No hook runs. */
export function sync(options: SyncOptions = {}): Promise<readonly Change[]> {
  const { clean, reinstall, noSelf, noEditable, dryRun, findLinks, noIndex } = options;
  const how = { clean, reinstall, noSelf, noEditable, dryRun, findLinks, noIndex };
  // A hook would print to the caller's streams.
  return inProject({ ...options, skip: [":all"] }, (context) => {
    const selection = groupSelection(context, options);
    if (!options.lock) return syncProject(context, { ...how, ...selection });
    const lock = toModel(options.lock);
    const groups = lockedGroups(context, lock, selection);
    return withServices(context, how, (services) => syncLock(context, services, lock, { ...how, groups }));
  });
}
