/** Installs the project into a matrix's environment. No lock is written and no hook is fired. */

import type { Context } from "../../engine/context.js";
import { lockedGroups, withGroupsAndMarkers } from "../../engine/read-lockfile.js";
import { withServices } from "../../engine/services/with-services.js";
import { syncLock } from "../../engine/sync/sync-lock.js";
import type { Lock } from "../../lockfile/lock.js";
import type { Project } from "../../project/project.js";
import type { PythonEnvironment } from "../../python/environment.js";
import { pythonVersion } from "../../python/interpreter.js";
import type { Overlay } from "../../scripts/matrix.js";
import { requirementOn } from "../../standards/requirement.js";
import { TomlReader } from "../../support/toml-reader.js";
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
  const root = narrowed(
    context.workspace.root,
    pythonVersion(interpreter),
    overrides.map(({ name }) => name),
  );
  const own = { ...context, workspace: { ...context.workspace, root } };

  const changes = await withServices(context, { interpreter }, async (services) => {
    let whole = isFresh && overrides.length === 0 ? stored : undefined;
    // Resolving again, and not just swapping one package, gives an overlaid version the dependencies that it needs.
    whole ??= await (await import("../../engine/lock/resolve-lock.js")).resolveLock(own, await services(), {
      previous: stored,
      update: stored ? "reuse" : "all",
      overrides,
    });
    const marked = await withGroupsAndMarkers(own, whole);
    const lock: Lock = {
      ...marked,
      strategies: [...marked.strategies, "inherit_metadata"],
      packages: marked.packages.filter(({ name }) => !isExcluded(name)),
    };
    return syncLock(own, services, lock, {
      environment,
      groups: lockedGroups(own, lock, {}),
      clean: "unselected",
    });
  });
  const installed = changes.filter(({ after }) => after !== undefined).length;
  if (installed > 0)
    context.reporter({ kind: "notice", message: `Installed ${count(installed, "package")}` });
}

/** The project as if it were for one Python alone, and also required `names`. */
function narrowed(project: Project, python: string, names: readonly string[]): Project {
  const { document } = project;
  const table = {
    ...document.at("project").table(),
    "requires-python": `==${python.replace(/[a-z].*/, "")}`,
    dependencies: [...document.at("project", "dependencies").strings(), ...names],
  };
  return { ...project, document: new TomlReader(document.source, { ...document.table(), project: table }) };
}
