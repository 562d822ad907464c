/** Locks again under extra constraints that are not saved in the project, and brings the environment along. */
import type { Context } from "../../engine/context.js";
import { findEnvironment } from "../../engine/environments/environment.js";
import type { PolicyOptions } from "../../engine/lock/lock-options.js";
import { defaultGroups } from "../../engine/lock/resolve-lock.js";
import { lockedGroups, requireLock } from "../../engine/read-lockfile.js";
import type { GroupSelection } from "../../project/selection.js";
import { applyDependencyEdit } from "./apply-edit.js";
import { type Outcome, withSession } from "./session.js";

export interface RelockOptions {
  /** The groups to sync. */
  readonly selection: GroupSelection;
  readonly noSync: boolean;
  readonly dryRun: boolean;
}

/** It creates no environment, so that a CI job which only repairs the lockfile installs nothing. */
export function relockWithin(
  context: Context,
  { tracked, ...policy }: PolicyOptions,
  { selection, noSync, dryRun }: RelockOptions,
): Promise<Outcome> {
  return withSession(context, { dryRun }, async (session) => {
    await session.fire("pre_lock");
    const previous = requireLock(session.context);
    const skipsSync = noSync || !(await findEnvironment(session.context));
    return applyDependencyEdit(
      session,
      {
        start: { previous, refresh: false },
        edited: session.context.project,
        update: "reuse",
        tracked,
        lockGroups: defaultGroups(session.context, previous),
        syncGroups: lockedGroups(session.context, previous, selection),
      },
      { ...policy, dryRun, noSync: skipsSync },
    );
  });
}
