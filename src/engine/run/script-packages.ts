/**
 * Installs what a request needs into a script's environment. It calls the resolver and the installer directly,
 * because `lock` and `sync` fire hooks, and a hook can be a script, which would recurse.
 */

import { wantedOrigin } from "../../installer/origin.js";
import { withInheritedMetadata } from "../../lockfile/graph.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import type { PythonEnvironment } from "../../python/environment.js";
import type { Requirement } from "../../standards/requirement.js";
import { TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { count } from "../../support/words.js";
import type { Context } from "../context.js";
import { installPackages } from "../install/install-packages.js";
import { lockPolicy } from "../lock/lock-policy.js";
import { type LockRequest, withRequirements } from "../lock-request.js";
import { lockName } from "../read-lockfile.js";
import { resolveFor } from "../resolve-for-interpreter.js";
import { withServices } from "../services/with-services.js";
import { checkLockCovers } from "../sync/check-targets.js";
import { syncLock } from "../sync/sync-lock.js";
import { type ProjectCopy, typedOverrides } from "./project-copy.js";

/** Installs exactly what a fresh lockfile says. Otherwise its versions are kept where they still fit. */
export async function installScriptPackages(
  context: Context,
  request: LockRequest,
  environment: PythonEnvironment,
  { lock, isFresh, additions }: Pick<ProjectCopy, "lock" | "isFresh" | "additions">,
): Promise<void> {
  if (!lock || !isFresh || additions.length > 0) {
    const overrides = typedOverrides(additions, request.requirements, lock);
    return installRequest(context, withRequirements(request, additions, "This run"), environment, {
      overrides,
      pins: lock?.packages,
    });
  }
  checkScriptLockCovers(context, lock, environment);
  const whole = lock.strategies.includes("inherit_metadata")
    ? lock
    : withInheritedMetadata(lock, request.requirements);
  const excludes = new Set(request.rules.excludes);
  const usable: Lock = {
    ...whole,
    strategies: [...whole.strategies, "inherit_metadata"],
    packages: whole.packages.filter(({ name }) => !excludes.has(name)),
  };
  await withServices(context, { interpreter: environment.interpreter }, (services) =>
    syncLock(context, services, usable, { environment, groups: request.groups, clean: "unselected" }),
  );
}

/** A script need not have `requires-python`, and its lockfile then starts at the Python that it was locked with. */
function checkScriptLockCovers(context: Context, lock: Lock, { interpreter }: PythonEnvironment): void {
  try {
    checkLockCovers(context, lock, interpreter);
  } catch (error) {
    if (!(error instanceof TpdmError)) throw error;
    const script = lockName(context).replace(/\.lock$/, "");
    throw new TpdmError("lock-target", error.message, {
      detail: error.detail,
      hint: `choose a Python with --python, or set requires-python in the script and run \`tpdm lock --script ${script}\``,
    });
  }
}

/** `context` comes from `contextFor`. */
export async function installRequest(
  context: Context,
  request: LockRequest,
  environment: PythonEnvironment,
  {
    overrides,
    pins,
  }: { overrides?: readonly Requirement[]; pins?: readonly LockedPackage[] | undefined } = {},
): Promise<void> {
  const { project, reporter } = context;
  const { interpreter } = environment;
  const lines = request.requirements.map(({ requirement }) => requirement);
  await withServices(context, { interpreter }, async (services) => {
    const policy = await lockPolicy(
      context,
      await services(),
      { overrides },
      { strategies: [], previous: pins ?? [] },
    );
    const entries = await reportStage(reporter, "Resolving dependencies", async () =>
      resolveFor(context, await services(), interpreter, request.requirements, policy, pins),
    );
    const wanted = entries
      .filter(({ name }) => !policy.excludes.has(name))
      .map((entry) => ({
        entry,
        requested: lines.some(({ name }) => name === entry.name),
        origin: wantedOrigin(entry, project.root),
      }));
    await installPackages(context, services, { environment, wanted, keeps: () => false });
    if (wanted.length > 0)
      reporter({
        kind: "notice",
        message: `The environment has ${count(wanted.length, "package")}`,
      });
  });
}
