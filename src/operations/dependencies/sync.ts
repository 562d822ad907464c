/** Installs what a lock says. It never resolves. */

import type { Change } from "../../engine/changes.js";
import type { Context } from "../../engine/context.js";
import { lockedGroups, lockName, requireLock } from "../../engine/read-lockfile.js";
import { fireHook, noticePlugins } from "../../engine/run/hooks.js";
import type { GetServices } from "../../engine/service-types.js";
import { withServices } from "../../engine/services/with-services.js";
import {
  type InstallOptions,
  type LockSyncOptions,
  type SyncOptions,
  syncLock,
} from "../../engine/sync/sync-lock.js";
import { staleReason } from "../../lockfile/freshness.js";
import type { Lock } from "../../lockfile/lock.js";
import type { GroupSelection } from "../../project/selection.js";

/** `tpdm sync` */
export async function syncProject(
  context: Context,
  options: SyncOptions & GroupSelection = {},
): Promise<Change[]> {
  const lock = requireLock(context);
  const groups = lockedGroups(context, lock, options);
  const reason = await staleReason(context.workspace, lock);
  if (reason) {
    const message = `${lockName(context)} ${reason}; \`tpdm install\` would lock again first`;
    context.reporter({ kind: "warning", message });
  }
  const changes = await withServices(context, options, (services) =>
    syncWithHooks(context, services, lock, { ...options, groups }),
  );
  await afterInstall(context, options);
  return changes;
}

/** Fires `pre_install` and syncs. `afterInstall` is apart, since its failure must not undo anything. */
export async function syncWithHooks(
  context: Context,
  services: GetServices,
  lock: Lock,
  options: LockSyncOptions,
): Promise<Change[]> {
  noticePlugins(context);
  if (!options.dryRun) await fireHook(context, "pre_install");
  return syncLock(context, services, lock, options);
}

export async function afterInstall(context: Context, { dryRun }: InstallOptions): Promise<void> {
  if (!dryRun) await fireHook(context, "post_install");
}
