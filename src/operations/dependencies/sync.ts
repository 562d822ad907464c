/** Installs what the lockfile says, between the install hooks. It never locks the project. */

import type { Change } from "../../engine/changes.js";
import type { Context } from "../../engine/context.js";
import { warnOfMissingGroups } from "../../engine/member-selection.js";
import { lockedGroups, lockName, requireLock } from "../../engine/read-lockfile.js";
import { builtMetadataMismatch } from "../../engine/sync/check-local-metadata.js";
import { type SyncOptions, syncLock } from "../../engine/sync/sync-lock.js";
import { staleReason } from "../../lockfile/freshness.js";
import type { Lock } from "../../lockfile/lock.js";
import { pdmSettings } from "../../project/project.js";
import type { GroupSelection } from "../../project/selection.js";
import { type Session, withSession } from "./session.js";
import { installOptions } from "./step-options.js";

export function syncProject(context: Context, options: SyncOptions & GroupSelection = {}): Promise<Change[]> {
  return withSession(context, options, async (session) => {
    let lock = await lockToInstall(context);
    let groups = lockedGroups(context, lock, options);
    if (await beforeInstall(session)) {
      lock = await lockToInstall(session.context);
      groups = lockedGroups(session.context, lock, options);
    }
    warnOfMissingGroups(session.context, lock, options);
    const changes = await syncLock(session.context, session.services, lock, {
      ...installOptions(options),
      clean: options.clean,
      reinstall: options.reinstall,
      groups,
    });
    warnIfStale(session.context, await builtMetadataMismatch(session.context, lock));
    await session.fire("post_install");
    return changes;
  });
}

/** Reads the lockfile, and warns if it no longer matches the project. */
export async function lockToInstall(context: Context): Promise<Lock> {
  const lock = requireLock(context);
  warnIfStale(context, await staleReason(context.workspace, lock));
  return lock;
}

function warnIfStale(context: Context, reason: string | undefined): void {
  const message = `${lockName(context)} ${reason}; \`tpdm install\` would lock again first`;
  if (reason) context.reporter({ kind: "warning", message });
}

/** Fires `pre_install`, and tells whether that changed the project or the lockfile. */
export async function beforeInstall(session: Session): Promise<boolean> {
  if (pdmSettings(session.context.project).at("plugins").exists)
    (await import("../../engine/run/plugins.js")).noticePlugins(session.context);
  return session.fire("pre_install");
}
