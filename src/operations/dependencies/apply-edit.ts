/** What `add`, `remove` and `update` share: edit the project, lock it and sync it, or leave all three as they were. */

import type { Change } from "../../engine/changes.js";
import { type Context, withProject } from "../../engine/context.js";
import type { PolicyOptions, UpdateStrategy } from "../../engine/lock/lock-options.js";
import { resolveLock } from "../../engine/lock/resolve-lock.js";
import { lockPath } from "../../engine/read-lockfile.js";
import { fireHook } from "../../engine/run/hooks.js";
import type { GetServices } from "../../engine/service-types.js";
import type { InstallOptions } from "../../engine/sync/sync-lock.js";
import { diffLocks } from "../../lockfile/diff.js";
import { fingerprintFor } from "../../lockfile/freshness.js";
import type { Lock } from "../../lockfile/lock.js";
import { declaredGroups } from "../../project/groups.js";
import type { Project } from "../../project/project.js";
import type { PackageName } from "../../standards/name.js";
import { TpdmError } from "../../support/errors.js";
import { readIfExists, writeTogether } from "../../support/files.js";
import { readTextFile } from "../../support/text.js";
import { lockChanges, type PreviousLock, saveFiles } from "./lock.js";
import { withWheelPrefetch } from "./prefetch-wheels.js";
import { afterInstall, syncWithHooks } from "./sync.js";

export interface EditOptions extends InstallOptions, PolicyOptions {
  readonly update?: UpdateStrategy | undefined;
  /** Never writes the lock. */
  readonly frozen?: boolean | undefined;
  readonly noSync?: boolean | undefined;
}

export interface DependencyEdit {
  readonly start: PreviousLock;
  /** The project to resolve. */
  readonly edited: Project;
  /** Gives the project to write, with the constraints that the resolution suggests. */
  readonly finish?: ((lock: Lock) => Project) | undefined;
  /** Packages that were taken out. The lock may keep one for another platform, and it must still go here. */
  readonly dropped?: readonly PackageName[] | undefined;
  readonly lockGroups: readonly string[];
  readonly syncGroups: readonly string[];
}

export interface EditResult {
  readonly lock: Lock;
  readonly project: Project;
  /** Empty when there was no lock before. */
  readonly locked: readonly Change[];
  /** Undefined without a sync. */
  readonly installed: readonly Change[] | undefined;
}

export async function applyDependencyEdit(
  context: Context,
  services: GetServices,
  edit: DependencyEdit,
  options: EditOptions,
): Promise<EditResult> {
  const { start, edited, finish } = edit;
  const { dryRun, frozen, noSync } = options;
  const snapshot = [context.project.path, lockPath(context)].map((path) => ({
    path,
    content: readIfExists(path),
  }));
  let written: (Buffer | undefined)[] | undefined;
  const restore = (): void => {
    if (!written) return;
    const isOurs = ({ path }: { path: string }, i: number): boolean =>
      String(readIfExists(path)) === String(written?.[i]);
    if (snapshot.every(isOurs)) writeTogether(snapshot);
    else
      context.reporter({
        kind: "warning",
        message: "pyproject.toml or the lock was edited meanwhile, so neither is put back",
      });
  };
  const write = (next: Context, lock: Lock | undefined): void => {
    if (!written && readTextFile(context.project.path)?.text !== context.project.file.text) {
      throw new TpdmError(
        "changed-meanwhile",
        `${context.project.document.source.place} was changed while tpdm was working`,
        { hint: "run the command again" },
      );
    }
    saveFiles(next, lock, next.project);
    written = snapshot.map(({ path }) => readIfExists(path));
  };
  // The resolver reads a workspace member from the disk, like any other local package.
  const isMember = context.project !== context.workspace.root;
  const lockFor = async (next: Context, from: PreviousLock, settings: EditOptions): Promise<Lock> => {
    if (isMember) write(next, undefined);
    const declared = declaredGroups(next.workspace.root);
    const groups = edit.lockGroups.filter((group) => declared.has(group));
    // With an earlier lock, only what is new or moving is chosen afresh.
    const installsAll =
      !dryRun && !noSync && (from.previous || groups.every((group) => edit.syncGroups.includes(group)));
    const opened = installsAll ? withWheelPrefetch(next, await services()) : await services();
    if (isMember) opened.metadata.forgetLinks();
    return resolveLock(next, opened, { ...settings, ...from, groups });
  };

  let result: EditResult;
  let final = context;
  try {
    if (!dryRun) await fireHook(context, "pre_lock");
    let lock = await lockFor(await withProject(context, edited), start, {
      ...options,
      update: options.update ?? context.config.get("strategy.update"),
    });
    final = await withProject(context, finish?.(lock) ?? edited);
    if (isMember && finish)
      lock = await lockFor(
        final,
        { previous: lock, refresh: false },
        { ...options, update: "reuse", tracked: [] },
      );
    lock = { ...lock, ...(await fingerprintFor(final.workspace, start.previous)) };
    if (!dryRun) {
      write(final, frozen ? undefined : lock);
      await fireHook(final, "post_lock");
    }
    const locked = start.previous ? lockChanges(start.previous, lock) : [];
    const groups = edit.syncGroups.filter((group) => lock.groups?.includes(group));
    const installed = noSync
      ? undefined
      : await syncWithHooks(final, services, lock, {
          ...options,
          groups,
          changed: new Set([
            ...(start.previous ? diffLocks(start.previous, lock) : []).map(({ name }) => name),
            ...(edit.dropped ?? []),
          ]),
        });
    result = {
      lock,
      project: final.project,
      installed,
      locked: noSync ? lockChanges(start.previous, lock) : locked,
    };
    if (dryRun) restore();
  } catch (error) {
    restore();
    throw error;
  }
  if (!noSync) await afterInstall(final, options);
  return result;
}
