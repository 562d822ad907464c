/** Edits the project, locks it and syncs it, for `add`, `remove` and `update`. A failure leaves all three as they were. */

import type { Change } from "../../engine/changes.js";
import { withoutConflicts } from "../../engine/conflicting-groups.js";
import { type Context, withProject } from "../../engine/context.js";
import type { PolicyOptions, UpdateStrategy } from "../../engine/lock/lock-options.js";
import { withSideGroups } from "../../engine/lock/package-rules.js";
import { resolveLock } from "../../engine/lock/resolve-lock.js";
import { lockPath } from "../../engine/read-lockfile.js";
import { type InstallOptions, syncLock } from "../../engine/sync/sync-lock.js";
import { diffLocks } from "../../lockfile/diff.js";
import { fingerprintFor } from "../../lockfile/freshness.js";
import type { Lock } from "../../lockfile/lock.js";
import { memberGroups, workspaceGroups } from "../../project/member-groups.js";
import type { Project } from "../../project/project.js";
import type { PackageName } from "../../standards/name.js";
import { TpdmError } from "../../support/errors.js";
import type { Reporter } from "../../support/events.js";
import { readIfExists, writeTogether } from "../../support/files.js";
import { readTextFile } from "../../support/text.js";
import { automaticExportPaths } from "./autoexport.js";
import { lockChanges, type PreviousLock, saveFiles } from "./lock.js";
import { withWheelPrefetch } from "./prefetch-wheels.js";
import type { Outcome, Session } from "./session.js";
import { installOptions, policyOptions } from "./step-options.js";
import { beforeInstall, lockToInstall } from "./sync.js";

export interface EditOptions extends InstallOptions, PolicyOptions {
  readonly update?: UpdateStrategy | undefined;
  /** Never writes the lockfile. */
  readonly frozen?: boolean | undefined;
  readonly noSync?: boolean | undefined;
}

export interface DependencyEdit {
  readonly start: PreviousLock;
  /** The project to resolve. */
  readonly edited: Project;
  /** Gives the project to write, with the constraints that the resolution suggests. */
  readonly finish?: ((lock: Lock) => Project) | undefined;
  /** By default the setting `strategy.update`. */
  readonly update: UpdateStrategy | undefined;
  /** The packages that the command is about. Their pins are not kept. */
  readonly tracked?: readonly PackageName[] | undefined;
  /** Packages that were taken out. The lockfile may keep one for another platform, and it must still go here. */
  readonly dropped?: readonly PackageName[] | undefined;
  readonly lockGroups: readonly string[];
  readonly syncGroups: readonly string[];
}

/** Writes the files of an edit, and can put back what they held before. */
interface FileTransaction {
  write(next: Context, lock: Lock | undefined): Promise<void>;
  restore(): void;
}

/** The caller fires `pre_lock` before it works out the edit, so that the edit starts from what that hook wrote. */
export async function applyDependencyEdit(
  session: Session,
  edit: DependencyEdit,
  options: EditOptions,
): Promise<Outcome> {
  const { frozen, noSync } = options;
  const { previous } = edit.start;
  const files = beginTransaction(session.context);
  let lock: Lock;
  let installed: Change[] | undefined;
  try {
    lock = await lockEdit(session, edit, files, policyOptions(options), !noSync && !session.dryRun);
    if (!session.dryRun) await files.write(session.context, frozen ? undefined : lock);
    const touched = [await session.fire("post_lock"), !noSync && (await beforeInstall(session))];
    if (touched.includes(true) && !frozen && !noSync) lock = await lockToInstall(session.context);
    if (!noSync) installed = await syncEdit(session, edit, lock, installOptions(options));
    if (session.dryRun) files.restore();
  } catch (error) {
    files.restore();
    throw error;
  }
  // The environment has changed by now, so a failure of this hook must not put the files back.
  if (!noSync) await session.fire("post_install");
  return { locked: lockChanges(previous, lock), isFirstLock: !previous, installed };
}

/** With no lockfile to write and no environment to sync, nothing needs a resolution. */
export async function editProjectOnly({ context, dryRun }: Session, edited: Project): Promise<Outcome> {
  if (!dryRun) await beginTransaction(context).write(await withProject(context, edited), undefined);
  return { locked: [], isFirstLock: false, installed: undefined };
}

/** Resolves the edited project, and leaves the session's context on the project that is to be written. */
async function lockEdit(
  session: Session,
  { start, edited, finish, update, tracked, lockGroups, syncGroups }: DependencyEdit,
  files: FileTransaction,
  policy: PolicyOptions,
  willInstall: boolean,
): Promise<Lock> {
  const { context, services } = session;
  // The resolver reads a workspace member from the disk, like any other local package.
  const isMember = context.project !== context.workspace.root;
  const resolve = async (
    next: Context,
    from: PreviousLock,
    moving: Pick<DependencyEdit, "update" | "tracked">,
  ): Promise<Lock> => {
    if (isMember) await files.write(next, undefined);
    const [before, declared] = [workspaceGroups(context.workspace), workspaceGroups(next.workspace)];
    const gained = memberGroups(next.workspace).flatMap(({ name }) => (before.has(name) ? [] : name));
    const groups = [...withSideGroups(next, lockGroups, from.previous), ...gained].filter((group) =>
      declared.has(group),
    );
    // With an earlier lockfile, only what is new or moving is chosen afresh.
    const installsAll = willInstall && (from.previous || groups.every((group) => syncGroups.includes(group)));
    const opened = installsAll ? withWheelPrefetch(next, await services()) : await services();
    if (isMember) opened.metadata.forgetLinks();
    return resolveLock(next, opened, { ...policy, ...from, ...moving, groups });
  };

  let lock = await resolve(await withProject(context, edited), start, {
    update: update ?? context.config.get("strategy.update"),
    tracked,
  });
  const final = await withProject(context, finish?.(lock) ?? edited);
  if (isMember && finish) {
    // This only records the member's new constraints, so it does not repeat the first resolution's summary.
    const reporter: Reporter = (event) => final.reporter(event.kind === "end" ? { kind: "end" } : event);
    lock = await resolve(
      { ...final, reporter },
      { previous: lock, refresh: false },
      { update: "reuse", tracked: [] },
    );
  }
  session.context = final;
  return { ...lock, ...(await fingerprintFor(final.workspace, start.previous)) };
}

function syncEdit(
  { context, services }: Session,
  { start, syncGroups, dropped = [] }: DependencyEdit,
  lock: Lock,
  install: InstallOptions,
): Promise<Change[]> {
  const moved = start.previous ? diffLocks(start.previous, lock).map(({ name }) => name) : [];
  return syncLock(context, services, lock, {
    ...install,
    groups: withoutConflicts(
      context,
      lock,
      syncGroups.filter((group) => lock.groups?.includes(group)),
      {},
    ),
    changed: new Set([...moved, ...dropped]),
  });
}

function beginTransaction(context: Context): FileTransaction {
  const { project, reporter } = context;
  const paths = [project.path, lockPath(context), ...automaticExportPaths(context)];
  const snapshot = paths.map((path) => ({ path, content: readIfExists(path) }));
  const contents = (): string => paths.map((path) => readIfExists(path, "utf8")).join("\0");
  let written: string | undefined;
  return {
    async write(next, lock) {
      if (written === undefined && readTextFile(project.path)?.text !== project.file.text) {
        const message = `${project.document.source.place} was changed while tpdm was working`;
        throw new TpdmError("changed-meanwhile", message, { hint: "run the command again" });
      }
      await saveFiles(next, lock, next.project);
      written = contents();
    },
    restore() {
      if (written === undefined) return;
      if (written === contents()) writeTogether(snapshot);
      else
        reporter({
          kind: "warning",
          message:
            "pyproject.toml or the lockfile was edited while tpdm was working, so tpdm restored neither",
        });
    },
  };
}
