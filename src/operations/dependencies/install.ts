/** `tpdm install`: lock if that is needed, then sync. */

import type { Change } from "../../engine/changes.js";
import type { Context } from "../../engine/context.js";
import type { PolicyOptions } from "../../engine/lock/lock-options.js";
import { lockedGroups, lockName, readLock, requireFreshLock } from "../../engine/read-lockfile.js";
import { fireHook } from "../../engine/run/hooks.js";
import type { GetServices } from "../../engine/service-types.js";
import { withServices } from "../../engine/services/with-services.js";
import type { InstallOptions } from "../../engine/sync/sync-lock.js";
import { staleReason } from "../../lockfile/freshness.js";
import type { Lock } from "../../lockfile/lock.js";
import { requireProjectFile } from "../../project/project.js";
import { type GroupSelection, isUnset, selectGroups } from "../../project/selection.js";
import { errorCode } from "../../support/errors.js";
import { afterInstall, syncWithHooks } from "./sync.js";

export interface InstallProjectOptions extends InstallOptions, PolicyOptions, GroupSelection {
  /** Fails instead of locking. */
  readonly check?: boolean | undefined;
  /** Resolves if that is needed, but never writes the lock. */
  readonly frozen?: boolean | undefined;
}

export async function installProject(
  context: Context,
  options: InstallProjectOptions = {},
): Promise<Change[]> {
  requireProjectFile(context.project);
  const changes = await withServices(context, options, async (services) => {
    const lock = options.check
      ? await requireFreshLock(context)
      : ((await usableLock(context, options)) ?? (await relock(context, services, options)));
    return syncWithHooks(context, services, lock, {
      ...options,
      groups: lockedGroups(context, lock, options),
    });
  });
  await afterInstall(context, options);
  return changes;
}

async function usableLock(context: Context, options: InstallProjectOptions): Promise<Lock | undefined> {
  let lock: Lock | undefined;
  try {
    lock = readLock(context);
  } catch (error) {
    if (errorCode(error) !== "lock-conflict" || options.frozen) throw error;
  }
  const reason = lock && (await staleReason(context.workspace, lock));
  if (reason)
    context.reporter({
      kind: "notice",
      message: `${lockName(context)} ${reason}, so the project is resolved again`,
    });
  return reason || options.overrideFiles?.length || options.constraintFiles?.length ? undefined : lock;
}

async function relock(
  context: Context,
  services: GetServices,
  options: InstallProjectOptions,
): Promise<Lock> {
  const [{ withWheelPrefetch }, { readPreviousLock, saveFiles }, { resolveLock }] = await Promise.all([
    import("./prefetch-wheels.js"),
    import("./lock.js"),
    import("../../engine/lock/resolve-lock.js"),
  ]);
  const start = await readPreviousLock(context);
  // A lock that is written keeps its groups, whichever of them are installed.
  const followsSelection = !isUnset(options) && (!start.previous || options.frozen);
  const groups = followsSelection
    ? selectGroups(context.workspace.root, options, undefined, context.reporter)
    : undefined;
  if (!options.dryRun) await fireHook(context, "pre_lock");
  const installsAll = !options.dryRun && (followsSelection || isUnset(options));
  const opened = installsAll ? withWheelPrefetch(context, await services()) : await services();
  const lock = await resolveLock(context, opened, { ...options, ...start, groups });
  if (options.dryRun) return lock;
  if (!options.frozen) saveFiles(context, lock);
  await fireHook(context, "post_lock");
  return lock;
}
