/** The part of a sync that has work to do. It runs under the environment's lock. */

import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { type ApplyOptions, applyChange } from "../../installer/apply.js";
import { Checkouts } from "../../installer/checkouts.js";
import { undoChange } from "../../installer/journal.js";
import { type Layout, layOut } from "../../installer/layout.js";
import {
  type Installation,
  type InstalledPackage,
  isEmptyPlan,
  type SyncPlan,
} from "../../installer/plan.js";
import { type Prepared, Preparer } from "../../installer/prepare.js";
import { portableWheel } from "../../installer/target-folder.js";
import { planRemoval } from "../../installer/uninstall.js";
import type { Lock } from "../../lockfile/lock.js";
import { hasPatches } from "../../project/patches.js";
import { isWheel } from "../../standards/file-name.js";
import { leadingName, type PackageName } from "../../standards/name.js";
import { parseRequirementLine } from "../../standards/requirement.js";
import { readStoredBytecode, type StoredBytecode } from "../../store/bytecode.js";
import { createLimiter, lazy, remember } from "../../support/async.js";
import { TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { count, listOf } from "../../support/words.js";
import type { Context } from "../context.js";
import { rulesOf } from "../package-settings.js";
import type { GetServices, Services } from "../service-types.js";
import { bytecodeKey } from "./bytecode-cache.js";
import type { InstallRequest } from "./install-request.js";
import { installIntactWheels } from "./intact-wheels.js";
import { withRestoredPackages } from "./restore-shared-files.js";

/** The plan that was carried out, with the versions that builds turned out to have. */
export interface ExecutedPlan extends SyncPlan {
  /** The store's bytecode is behind for one of the installed wheels. */
  readonly lacksBytecode?: boolean;
}

export async function executePlan(
  context: Context,
  services: GetServices,
  request: InstallRequest,
  survey: () => { plan: SyncPlan; present: readonly InstalledPackage[] },
): Promise<ExecutedPlan> {
  const { config, env, reporter } = context;
  const { environment } = request;
  if (undoChange(environment.root)) reporter({ kind: "notice", message: "Undid a sync that was cut short" });
  // Another tpdm may have changed the environment while this one waited.
  const { plan, present } = survey();
  if (isEmptyPlan(plan)) return plan;

  const checkouts = new Checkouts(environment.root);
  const preparer = lazy(async () => {
    const opened = await services();
    if (!request.isBuildTool) opened.builds.useRuntime(request.wanted.map(({ entry }) => entry));
    return createPreparer(context, opened, request, checkouts);
  });
  const prepared: Prepared[] = [];
  const layouts: Layout[] = [];
  const key = bytecodeKey(context, request);
  let lacksBytecode = false;
  const step = async (part: SyncPlan, there: readonly InstalledPackage[]): Promise<void> => {
    const { install, remove } = withRestoredPackages(part, there, request, reporter);
    const isPatched = !request.isBuildTool && hasPatches(context.workspace);
    const prepare = (
      some: readonly Installation[],
      work: (preparer: Preparer) => Promise<Prepared[]>,
    ): Promise<Prepared[]> =>
      reportStage(reporter, `Preparing ${count(some.length, "package")}`, async () => work(await preparer()));
    const wheels =
      install.length === 0
        ? []
        : await prepare(install, async (opened) => {
            // A patch reads the store's files, so they are checked first.
            let asked = await prepareAll(context, opened, request, install, !isPatched);
            if (isPatched)
              asked = (await import("./apply-patches.js")).applyPatches(
                context,
                asked,
                (await services()).store,
              );
            const helpers = await editableHelpers(context, services, request, asked, there);
            return [...asked, ...(await prepareAll(context, opened, request, helpers))];
          });
    // A repository may have turned out to hold a package of another name.
    const replaced = there.filter(({ name }) => wheels.some(({ entry }) => entry.name === name));
    const leaving = [...new Set([...remove, ...install.flatMap(({ replaces }) => replaces), ...replaced])];
    const threads = wheels.length > 0 ? (await services()).store.threads : undefined;
    const installed = await installIntactWheels(wheels, {
      threads,
      repair: (edited) => prepare(edited, (opened) => prepareAll(context, opened, request, edited)),
      async install(intact, confirm) {
        const bytecode = key === undefined ? [] : intact.map(({ wheel }) => readStoredBytecode(wheel, key));
        layouts.push(
          ...(await change(context, request, intact, bytecode, leaving, there, { threads, confirm })),
        );
        lacksBytecode ||= bytecode.some((each) => each?.isBehind);
      },
    });
    prepared.push(...installed);
  };
  try {
    const rounds = await roundsOf(context, services, request, plan, preparer);
    for (const [i, round] of rounds.entries()) {
      const there = i === 0 ? present : survey().present;
      const install = round.map((each) => ({
        ...each,
        replaces: there.filter(({ name }) => name === each.entry.name),
      }));
      // A build may still need a package that is about to go.
      const remove =
        i < rounds.length - 1
          ? []
          : there.filter(({ path }) => plan.remove.some((each) => each.path === path));
      await step({ install, remove }, there);
    }
  } catch (error) {
    checkouts.undo();
    throw error;
  }
  checkouts.keep(reporter);

  if (config.get("install.compile_bytecode") && !request.isBuildTool && environment.kind !== "target") {
    const { compileBytecode } = await import("../../installer/bytecode.js");
    await reportStage(reporter, "Compiling bytecode", () =>
      compileBytecode(layouts, environment, { env, signal: context.signal }),
    ).catch((error: unknown) => {
      // The environment is whole by now, so an interruption here is no failure.
      if (!context.signal?.aborted) throw error;
    });
  }
  return {
    ...plan,
    lacksBytecode,
    install: prepared.map((each) => ({
      ...each,
      entry: { ...each.entry, version: each.wheel.manifest.version || each.entry.version },
    })),
  };
}

/** Without isolation a build runs in this environment, so what it needs goes in before it. */
async function roundsOf(
  context: Context,
  services: GetServices,
  { isBuildTool, wanted }: InstallRequest,
  { install }: SyncPlan,
  getPreparer: () => Promise<Preparer>,
): Promise<(readonly Installation[])[]> {
  if (isBuildTool || install.length < 2) return [install];
  const [{ builds }, preparer] = [await services(), await getPreparer()];
  const late = install.filter(({ entry }) => !builds.isIsolated(entry.name) && !preparer.hasWheel(entry));
  if (late.length === 0) return [install];
  const { buildRounds } = await import("./build-order.js");
  const rounds = await buildRounds(
    context,
    await services(),
    late,
    wanted.map(({ entry }) => entry),
  );
  return [install.filter((each) => !late.includes(each)), ...rounds].filter((round) => round.length > 0);
}

async function change(
  { config, reporter, signal }: Context,
  { environment, linkMode = config.get("install.link_mode") }: InstallRequest,
  prepared: readonly Prepared[],
  bytecode: readonly (StoredBytecode | undefined)[],
  leaving: readonly InstalledPackage[],
  present: readonly InstalledPackage[],
  options: Pick<ApplyOptions, "threads" | "confirm">,
): Promise<Layout[]> {
  const isTarget = environment.kind === "target";
  const wheels = isTarget
    ? prepared.map((each) => portableWheel(each, environment.interpreter, reporter))
    : prepared;
  const layouts = await Promise.all(wheels.map((each, i) => layOut(each, environment, bytecode[i])));
  const staying = present.filter((each) => !leaving.includes(each));
  const removal = planRemoval(leaving, staying, environment, reporter);
  await reportStage(reporter, "Installing", () =>
    // People strip and edit the files of a target directory, which through a hard link would damage the cache.
    applyChange(removal, layouts, {
      ...options,
      environment,
      linkMode: isTarget ? "copy" : linkMode,
      signal,
    }),
  );
  return layouts;
}

/** An editable wheel may require `editables` to work. Its ordinary metadata does not, so no lock has it. */
async function editableHelpers(
  context: Context,
  services: GetServices,
  { environment, wanted }: InstallRequest,
  prepared: readonly Prepared[],
  present: readonly InstalledPackage[],
): Promise<Installation[]> {
  const names = [...present, ...wanted.map(({ entry }) => entry)].map(({ name }): string => name);
  const lines = (names.includes("editables") ? [] : prepared)
    .filter(({ entry }) => entry.editable)
    .map(({ wheel }) => readFileSync(join(wheel.folder, wheel.manifest.distInfo, "METADATA"), "utf8"))
    .flatMap((text) => /^Requires-Dist: *(editables(?![\w.-])[^;\r\n]*)$/im.exec(text)?.[1] ?? []);
  if (lines.length === 0) return [];
  const { requiredBy, resolveFor } = await import("../resolve-for-interpreter.js");
  const requirements = requiredBy(
    "An editable package",
    lines.map((line) => parseRequirementLine(line, true)),
  );
  const entries = await resolveFor(context, await services(), environment.interpreter, requirements);
  return entries
    .filter(({ name }) => !names.includes(name))
    .map((entry) => ({ entry, requested: false, origin: undefined, replaces: [] }));
}

export function createPreparer(
  context: Context,
  { wheels, finder, builds }: Services,
  request: InstallRequest,
  checkouts: Checkouts,
): Preparer {
  const { environment, lock, isBuildTool } = request;
  const { env, reporter, workspace } = context;
  const rules = rulesOf(context);
  const never = (): boolean => false;
  const dependents = lazy(() => dependentsIn(lock));
  return new Preparer({
    environment,
    wheels,
    finder,
    checkouts,
    env,
    reporter,
    root: workspace.root.root,
    noBinary: isBuildTool ? never : rules.noBinary,
    onlyBinary: isBuildTool ? never : rules.onlyBinary,
    requiredBy: (name) =>
      isBuildTool ? "a build" : listOf([...(dependents().get(name) ?? [])].slice(0, 3)) || "the project",
    needsHashes: lazy(() => lock?.packages.some(({ files }) => files.some(({ hash }) => hash)) ?? false),
    settingsOf: (name) => builds.digestOf(name, async () => environment.interpreter),
    isLocked: (name) =>
      (lock?.packages ?? request.wanted.map(({ entry }) => entry)).some((entry) => entry.name === name),
    rebuild: request.reinstall ?? false,
    ignoresLockedUrls: request.ignoresLockedUrls,
  });
}

async function prepareAll(
  { config, reporter, signal }: Context,
  preparer: Preparer,
  { failFast }: InstallRequest,
  install: readonly Installation[],
  defersCheck = false,
): Promise<Prepared[]> {
  const isParallel = config.get("install.parallel");
  const downloads = createLimiter(isParallel ? Infinity : 1);
  const builds = isParallel ? createLimiter(availableParallelism()) : downloads;
  const stop = new AbortController();
  let done = 0;
  const work = install.map((each) =>
    (each.entry.files.some(({ name }) => isWheel(name)) ? downloads : builds)(async () => {
      signal?.throwIfAborted();
      stop.signal.throwIfAborted();
      const result = await preparer.prepare(each, defersCheck).catch((error: unknown) => {
        if (failFast) stop.abort(error);
        throw error;
      });
      reporter({ kind: "progress", message: `${++done}/${install.length} ${each.entry.name}` });
      return result;
    }),
  );
  const outcomes = await unlessAborted(Promise.allSettled(work), [signal, stop.signal]);
  const failures = outcomes.flatMap((result, i) =>
    result.status === "rejected" ? [{ error: result.reason as unknown, name: install[i]?.entry.name }] : [],
  );
  const [first, ...others] = failures;
  if (!first) return Promise.all(work);
  if (others.length === 0 || !(first.error instanceof TpdmError)) throw first.error;
  const { code, message, hint, detail, exitCode } = first.error;
  const rest = others.slice(0, 5).map(({ name, error }) => `${name} failed too: ${(error as Error).message}`);
  if (others.length > 5) rest.push(`and ${count(others.length - 5, "other package")}`);
  throw new TpdmError(code, message, {
    hint,
    exitCode,
    detail: [detail, ...rest].filter(Boolean).join("\n"),
    cause: first.error,
  });
}

/** Does not wait for work that cannot be cancelled, such as unpacking. Closing the services ends that. */
function unlessAborted<T>(work: Promise<T>, signals: readonly (AbortSignal | undefined)[]): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signals.find((signal) => signal?.aborted)?.reason);
    for (const signal of signals) signal?.addEventListener("abort", abort);
    if (signals.some((signal) => signal?.aborted)) abort();
    void work.then(resolve, reject).finally(() => {
      for (const signal of signals) signal?.removeEventListener("abort", abort);
    });
  });
}

/** The names of the packages that require each package. */
function dependentsIn(lock: Lock | undefined): Map<PackageName, Set<PackageName>> {
  const dependents = new Map<PackageName, Set<PackageName>>();
  for (const { name, dependencies = [] } of lock?.packages ?? []) {
    for (const needed of dependencies.map(leadingName))
      if (needed !== name) remember(dependents, needed, () => new Set()).add(name);
  }
  return dependents;
}
