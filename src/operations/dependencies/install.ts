/** Locks the project if its lockfile is missing or out of date, and then syncs the environment. */

import type { Change } from "../../engine/changes.js";
import type { Context } from "../../engine/context.js";
import type { PolicyOptions } from "../../engine/lock/lock-options.js";
import { groupsToLock, missingMemberGroups, warnOfMissingGroups } from "../../engine/member-selection.js";
import {
  lockedGroups,
  lockName,
  readLock,
  requireFreshLock,
  staleLockError,
} from "../../engine/read-lockfile.js";
import { builtMetadataMismatch } from "../../engine/sync/check-local-metadata.js";
import { type InstallOptions, syncLock } from "../../engine/sync/sync-lock.js";
import { staleReason } from "../../lockfile/freshness.js";
import type { Lock } from "../../lockfile/lock.js";
import { requireProjectFile } from "../../project/project.js";
import { type GroupSelection, isUnset } from "../../project/selection.js";
import { errorCode } from "../../support/errors.js";
import { type Outcome, type Session, withSession } from "./session.js";
import { installOptions, policyOptions } from "./step-options.js";
import { beforeInstall, lockToInstall } from "./sync.js";

export interface InstallProjectOptions extends InstallOptions, PolicyOptions, GroupSelection {
  /** Fails instead of locking. */
  readonly check?: boolean | undefined;
  /** Resolves if that is needed, but never writes the lock. */
  readonly frozen?: boolean | undefined;
}

type LockStep = Omit<Outcome, "installed"> & { readonly lock: Lock };
type RelockOptions = PolicyOptions & GroupSelection & Pick<InstallProjectOptions, "frozen">;

export async function installProject(
  context: Context,
  options: InstallProjectOptions = {},
): Promise<Outcome> {
  requireProjectFile(context.project);
  return withSession(context, options, async (session) => {
    const prepare = async (): Promise<LockStep & { groups: string[] }> => {
      const stored = await (options.check
        ? requireFreshLock(session.context)
        : usableLock(session.context, options));
      if (stored && options.check) warnOfMissingGroups(session.context, stored, options);
      const step = stored ? { lock: stored, locked: [], isFirstLock: false } : await relock(session, options);
      return { ...step, groups: lockedGroups(session.context, step.lock, options) };
    };
    const first = await prepare();
    const steps = (await beforeInstall(session)) ? [first, await prepare()] : [first];
    const { lock, groups } = steps.at(-1) ?? first;
    const sync = (chosen: Lock): Promise<Change[]> =>
      syncLock(session.context, session.services, chosen, { ...installOptions(options), groups });
    const installed = await sync(lock);
    // Only a build tells the dynamic requirements of a local package, so a change in them shows after the sync.
    const reason = await builtMetadataMismatch(session.context, lock);
    if (reason && options.check) throw staleLockError(session.context, reason);
    if (reason) {
      noticeRelock(session.context, reason);
      const again = await relock(session, options);
      steps.push({ ...again, groups });
      installed.push(...(await sync(again.lock)));
    }
    await session.fire("post_install");
    return { locked: steps.flatMap(({ locked }) => locked), isFirstLock: first.isFirstLock, installed };
  });
}

function noticeRelock(context: Context, reason: string): void {
  context.reporter({
    kind: "notice",
    message: `${lockName(context)} ${reason}, so the project is resolved again`,
  });
}

async function usableLock(context: Context, options: RelockOptions): Promise<Lock | undefined> {
  let lock: Lock | undefined;
  try {
    lock = readLock(context);
  } catch (error) {
    if (errorCode(error) !== "lock-conflict" || options.frozen) throw error;
  }
  const reason =
    lock && ((await staleReason(context.workspace, lock)) ?? missingMemberGroups(context, lock, options));
  if (reason) noticeRelock(context, reason);
  return reason || options.overrideFiles?.length || options.constraintFiles?.length ? undefined : lock;
}

async function relock(session: Session, options: RelockOptions): Promise<LockStep> {
  const [
    { withWheelPrefetch },
    { lockChanges, readPreviousLock, saveFiles },
    { resolveLock },
    { withSideGroups },
  ] = await Promise.all([
    import("./prefetch-wheels.js"),
    import("./lock.js"),
    import("../../engine/lock/resolve-lock.js"),
    import("../../engine/lock/package-rules.js"),
  ]);
  await session.fire("pre_lock");
  const { context, services, dryRun } = session;
  const start = await readPreviousLock(context);
  // A lock that is written keeps its groups, whichever of them are installed.
  const followsSelection = !isUnset({ ...options, packages: [] }) && (!start.previous || options.frozen);
  const groups = followsSelection
    ? withSideGroups(context, groupsToLock(context, options), undefined)
    : undefined;
  const installsAll = !dryRun && !options.packages?.length && (followsSelection || isUnset(options));
  const opened = installsAll ? withWheelPrefetch(context, await services()) : await services();
  const lock = await resolveLock(context, opened, { ...policyOptions(options), ...start, groups });
  if (!dryRun && !options.frozen) await saveFiles(context, lock);
  const wasRewritten = (await session.fire("post_lock")) && !options.frozen;
  return {
    lock: wasRewritten ? await lockToInstall(session.context) : lock,
    locked: lockChanges(start.previous, lock),
    isFirstLock: !start.previous,
  };
}
