/** The part of a sync that has work to do. It runs under the environment's lock. */
import { availableParallelism } from "node:os";
import type { Lock } from "../lockfile/lock.js";
import { binaryRule } from "../project/resolution.js";
import { isWheel } from "../standards/file-name.js";
import { normalizeName, type PackageName } from "../standards/name.js";
import { TpdmError } from "../support/errors.js";
import { reportStage } from "../support/events.js";
import { createLimiter, lazy } from "../support/tasks.js";
import { count, listOf } from "../support/words.js";
import { applyChange } from "../sync/apply.js";
import { undoChange } from "../sync/journal.js";
import { layOut } from "../sync/layout.js";
import { type Installation, isEmptyPlan, type Present, type SyncPlan } from "../sync/plan.js";
import { type Prepared, Preparer } from "../sync/prepare.js";
import { planRemoval } from "../sync/uninstall.js";
import type { Context } from "./context.js";
import type { InstallRequest } from "./install-request.js";
import type { GetServices, Services } from "./service-set.js";

/** Returns the plan that it carried out, with the versions that builds turned out to have. */
export async function carryOut(
  context: Context,
  services: GetServices,
  request: InstallRequest,
  survey: () => { plan: SyncPlan; present: readonly Present[] },
): Promise<SyncPlan> {
  const { config, env, reporter, signal } = context;
  const { environment } = request;
  if (undoChange(environment.root)) reporter({ kind: "notice", message: "Undid a sync that was cut short" });
  // Another tpdm may have changed the environment while this one waited.
  const { plan, present } = survey();
  if (isEmptyPlan(plan)) return plan;

  const { install } = plan;
  const prepared =
    install.length === 0
      ? []
      : await reportStage(reporter, `Preparing ${count(install.length, "package")}`, async () =>
          prepareAll(context, await services(), request, install),
        );
  const layouts = await Promise.all(prepared.map((each) => layOut(each, environment)));
  const leaving = [...plan.remove, ...install.flatMap(({ replaces }) => replaces)];
  const removal = planRemoval(
    leaving,
    present.filter((each) => !leaving.includes(each)),
    environment,
    reporter,
  );
  const linkMode = request.linkMode ?? config.get("install.link_mode");
  await reportStage(reporter, "Installing", () =>
    applyChange(removal, layouts, { environment, linkMode, signal }),
  );

  if (config.get("install.compile_bytecode") && !request.isBuildTool) {
    const { compileBytecode } = await import("../sync/bytecode.js");
    // The environment is whole by now, so an interruption here is no failure.
    await reportStage(reporter, "Compiling bytecode", () => compileBytecode(layouts, environment, { env }));
  }
  return {
    ...plan,
    install: prepared.map((each) => ({
      ...each,
      entry: { ...each.entry, version: each.wheel.manifest.version || each.entry.version },
    })),
  };
}

async function prepareAll(
  context: Context,
  { supply, finder }: Services,
  request: InstallRequest,
  install: readonly Installation[],
): Promise<Prepared[]> {
  const { config, env, reporter } = context;
  const { environment, lock, isBuildTool } = request;
  const project = context.workspace.root;
  const never = (): boolean => false;
  const preparer = new Preparer({
    environment,
    supply,
    finder,
    env,
    reporter,
    root: project.root,
    noBinary: isBuildTool ? never : binaryRule(project, "no-binary", env),
    onlyBinary: isBuildTool ? never : binaryRule(project, "only-binary", env),
    requiredBy: (name) => dependentsOf(name, lock),
    needsHashes: lazy(() => lock?.packages.some(({ files }) => files.some(({ hash }) => hash)) ?? false),
    rebuild: request.reinstall ?? false,
    ignoresLockedUrls: request.ignoresLockedUrls,
  });
  const isParallel = config.get("install.parallel");
  const downloads = createLimiter(isParallel ? Infinity : 1);
  const builds = isParallel ? createLimiter(availableParallelism()) : downloads;
  let done = 0;
  const work = install.map((each) =>
    (each.entry.files.some(({ name }) => isWheel(name)) ? downloads : builds)(async () => {
      const result = await preparer.prepare(each);
      reporter({ kind: "progress", message: `${++done}/${install.length} ${each.entry.name}` });
      return result;
    }),
  );
  if (request.failFast) return Promise.all(work);

  const failures = (await Promise.allSettled(work)).flatMap((result, i) =>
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

function dependentsOf(name: PackageName, lock: Lock | undefined): string {
  const requires = (line: string): boolean => normalizeName(/^[\w.-]*/.exec(line)?.[0] ?? "") === name;
  const dependents =
    lock?.packages.filter((entry) => entry.name !== name && entry.dependencies?.some(requires)) ?? [];
  return listOf([...new Set(dependents.map((entry) => entry.name))].slice(0, 3)) || "the project";
}
