/** Isolated environments for builds. One is kept for each exact set of packages, with its bytecode. */
import type { SourceTree } from "../build/builder.js";
import type { LockedPackage } from "../lockfile/lock.js";
import { type PythonEnvironment, venvEnvironment } from "../python/environment.js";
import type { Interpreter } from "../python/interpreter.js";
import { createVenv } from "../python/venv.js";
import { refillVenvFolder, withVenvFolder } from "../python/venv-folder.js";
import { parseRequirementLine } from "../standards/requirement.js";
import { markUsed } from "../store/store.js";
import { TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { sha256 } from "../support/hash.js";
import { wantedOrigin } from "../sync/origin.js";
import type { Context } from "./context.js";
import { installPackages } from "./install-packages.js";
import { resolveFor } from "./resolve-for.js";
import type { Services } from "./service-set.js";

export interface BuildNeed {
  readonly requires: readonly string[];
  readonly tree: SourceTree;
  /** The builds that wait for this one, outermost first. */
  readonly chain: readonly SourceTree[];
  readonly interpreter: Interpreter;
}

export async function provideBuildEnvironment(
  outer: Context,
  services: Services,
  need: BuildNeed,
): Promise<PythonEnvironment> {
  const { requires, tree, chain, interpreter } = need;
  const identity = ({ name, folder }: SourceTree): string => name ?? folder;
  if (chain.some((each) => identity(each) === identity(tree))) {
    throw new TpdmError(
      "build-cycle",
      `cannot build ${identity(tree)}: it needs itself to be built (${[...chain, tree].map(identity).join(" -> ")})`,
    );
  }
  // The work in here is a detail of one build, and no stage of the command.
  const reporter: Reporter = (event) =>
    event.kind !== "begin" && event.kind !== "end" && outer.reporter(event);
  const context = { ...outer, reporter };
  try {
    const packages = await resolveFor(
      context,
      services,
      interpreter,
      requires.map((line) => parseRequirementLine(line, true)),
    );
    return await environmentWith(context, services, packages, interpreter);
  } catch (error) {
    if (!(error instanceof TpdmError) || ["interrupted", "build-cycle"].includes(error.code)) throw error;
    const { code, hint, detail } = error;
    const message = `cannot install the build requirements of ${tree.subject}: ${error.message}`;
    throw new TpdmError(code, message, {
      hint,
      detail: detail?.replace(/^The project requires/, "The build requires"),
      cause: error,
    });
  }
}

async function environmentWith(
  context: Context,
  services: Services,
  packages: readonly LockedPackage[],
  interpreter: Interpreter,
): Promise<PythonEnvironment> {
  const wanted = packages.map((entry) => ({
    entry,
    requested: false,
    origin: wantedOrigin(entry, context.workspace.root.root),
  }));
  const contents = wanted.map(({ entry, origin }) => [
    entry.name,
    entry.files.map(({ hash }) => hash),
    origin,
  ]);
  const key = sha256(
    JSON.stringify([interpreter.baseExecutable, interpreter.markers.python_full_version, contents]),
  );
  const root = services.store.path("environments", key.slice(0, 24));
  return withVenvFolder(root, context, async (state) => {
    markUsed(root);
    if (state === "venv") return venvEnvironment(root, interpreter);
    return refillVenvFolder(root, async () => {
      const environment = createVenv(root, interpreter);
      // Copies, because a hard link would let an edit in some project's venv change later builds.
      await installPackages(context, async () => services, {
        environment,
        wanted,
        linkMode: "clone",
        isBuildTool: true,
      });
      return environment;
    });
  });
}
