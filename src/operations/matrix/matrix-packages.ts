/** Installs the project into a matrix's environment. No lock is written and no hook is fired. */

import type { Context } from "../../engine/context.js";
import { lockedGroups, withGroupsAndMarkers } from "../../engine/read-lockfile.js";
import type { Services } from "../../engine/service-types.js";
import { withServices } from "../../engine/services/with-services.js";
import { syncLock } from "../../engine/sync/sync-lock.js";
import type { Lock } from "../../lockfile/lock.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { pythonVersion } from "../../python/interpreter.js";
import type { Overlay } from "../../scripts/matrix.js";
import type { Requirement } from "../../standards/requirement.js";
import { requirementOn } from "../../standards/requirement.js";
import { parseSpecifier } from "../../standards/specifier.js";
import { count } from "../../support/words.js";

export interface MatrixPackages {
  readonly lock: Lock | undefined;
  /** If not, its versions are only kept where they can be. */
  readonly isFresh: boolean;
  readonly overlays: readonly Overlay[];
}

export async function installMatrixPackages(
  context: Context,
  environment: PythonEnvironment,
  { lock: stored, isFresh, overlays }: MatrixPackages,
): Promise<void> {
  const { interpreter } = environment;
  const overrides = overlays.flatMap(({ name, versions }) =>
    versions === "exclude" ? [] : [{ ...requirementOn(name), specifier: versions }],
  );
  const isExcluded = (name: string): boolean =>
    overlays.some((overlay) => overlay.name === name && overlay.versions === "exclude");
  const changes = await withServices(context, { interpreter }, async (services) => {
    const whole =
      stored && isFresh && overrides.length === 0
        ? await withGroupsAndMarkers(context, stored)
        : await resolveOverlaid(context, await services(), stored, pythonVersion(interpreter), overrides);
    const lock: Lock = {
      ...whole,
      strategies: [...whole.strategies, "inherit_metadata"],
      packages: whole.packages.filter(({ name }) => !isExcluded(name)),
    };
    return syncLock(context, services, lock, {
      environment,
      groups: lockedGroups(context, lock, {}),
      clean: "unselected",
    });
  });
  const installed = changes.filter(({ after }) => after !== undefined).length;
  if (installed > 0)
    context.reporter({ kind: "notice", message: `Installed ${count(installed, "package")}` });
}

/** Resolving again, instead of swapping one package, gives an overlaid version the dependencies that it needs. */
async function resolveOverlaid(
  context: Context,
  services: Services,
  previous: Lock | undefined,
  python: string,
  overrides: readonly Requirement[],
): Promise<Lock> {
  const [{ defaultGroups, resolveRequest }, { projectRequest, withRequirements }] = await Promise.all([
    import("../../engine/lock/resolve-lock.js"),
    import("../../engine/lock-request.js"),
  ]);
  const own = projectRequest(context, defaultGroups(context, previous));
  const request = {
    ...withRequirements(
      own,
      overrides.map(({ name }) => requirementOn(name)),
    ),
    python: parseSpecifier(`==${python.replace(/[a-z].*/, "")}`),
  };
  const lock = await resolveRequest(context, services, request, {
    previous,
    update: previous ? "reuse" : "all",
    overrides,
  });
  if (lock.strategies.includes("inherit_metadata")) return lock;
  return (await import("../../lockfile/graph.js")).withInheritedMetadata(lock, request.requirements);
}
