/** Locks the project if its lockfile is missing or out of date, and then syncs the environment. */

import type { Context } from "../../engine/context.js";
import type { PolicyOptions } from "../../engine/lock/lock-options.js";
import { lockedGroups, lockName, readLock, requireFreshLock } from "../../engine/read-lockfile.js";
import { type InstallOptions, syncLock } from "../../engine/sync/sync-lock.js";
import { staleReason } from "../../lockfile/freshness.js";
import type { Lock } from "../../lockfile/lock.js";
import { requireProjectFile } from "../../project/project.js";
import { type GroupSelection, isUnset, selectGroups } from "../../project/selection.js";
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
      const step = stored ? { lock: stored, locked: [], isFirstLock: false } : await relock(session, options);
      return { ...step, groups: lockedGroups(session.context, step.lock, options) };
    };
    const first = await prepare();
    const last = (await beforeInstall(session)) ? await prepare() : first;
    const installed = await syncLock(session.context, session.services, last.lock, {
      ...installOptions(options),
      groups: last.groups,
    });
    await session.fire("post_install");
    const locked = last === first ? first.locked : [...first.locked, ...last.locked];
    return { locked, isFirstLock: first.isFirstLock, installed };
  });
}

async function usableLock(context: Context, options: RelockOptions): Promise<Lock | undefined> {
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

async function relock(session: Session, options: RelockOptions): Promise<LockStep> {
  const [{ withWheelPrefetch }, { lockChanges, readPreviousLock, saveFiles }, { resolveLock }] =
    await Promise.all([
      import("./prefetch-wheels.js"),
      import("./lock.js"),
      import("../../engine/lock/resolve-lock.js"),
    ]);
  await session.fire("pre_lock");
  const { context, services, dryRun } = session;
  const start = await readPreviousLock(context);
  // A lock that is written keeps its groups, whichever of them are installed.
  const followsSelection = !isUnset(options) && (!start.previous || options.frozen);
  const groups = followsSelection
    ? selectGroups(context.workspace.root, options, undefined, context.reporter)
    : undefined;
  const installsAll = !dryRun && (followsSelection || isUnset(options));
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
