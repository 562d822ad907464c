/** Isolated environments for builds. One is kept for each exact set of packages, with its bytecode. */

import { resolve } from "node:path";
import type { SourceTree } from "../../build/builder.js";
import { keepEnvironment } from "../../build/environment-cache.js";
import { wantedOrigin } from "../../installer/origin.js";
import type { LockedPackage } from "../../lockfile/lock.js";
import { sourcesDigest } from "../../project/source-record.js";
import { type PythonEnvironment, venvEnvironment } from "../../python/environment.js";
import type { Interpreter } from "../../python/interpreter.js";
import { createVenv } from "../../python/venv.js";
import { isWheel } from "../../standards/file-name.js";
import { TpdmError } from "../../support/errors.js";
import type { Reporter } from "../../support/events.js";
import { sha256 } from "../../support/hash.js";
import type { Context } from "../context.js";
import { installPackages } from "../install/install-packages.js";
import type { Services } from "../service-types.js";

export interface BuildNeed {
  readonly requires: readonly string[];
  readonly tree: SourceTree;
  /** The builds that wait for this one, outermost first. */
  readonly chain: readonly SourceTree[];
  readonly interpreter: Interpreter;
  /** Picks the packages, in place of the stored lock. */
  readonly choose?: (context: Context) => Promise<LockedPackage[]>;
}

export async function provideBuildEnvironment(
  outer: Context,
  services: Services,
  need: BuildNeed,
): Promise<PythonEnvironment> {
  const { tree, chain, interpreter } = need;
  if (chain.some((each) => identity(each) === identity(tree))) throw buildCycle([...chain, tree]);
  // The work in here is a detail of one build, and no stage of the command.
  const reporter: Reporter = (event) =>
    event.kind !== "begin" && event.kind !== "end" && outer.reporter(event);
  const context = { ...outer, reporter };
  try {
    const packages = need.choose
      ? await need.choose(context)
      : await (await import("./select-build-requirements.js")).buildPackages(context, services, need);
    // Its environment may be the very one that is being filled, so this cannot wait for the nested build.
    const sources = packages.filter(({ files }) => !files.some(({ name }) => isWheel(name)));
    const again = [...chain, tree].find((each) => sources.some(({ name }) => name === each.name));
    if (again) throw buildCycle([...chain, tree, again]);
    return await environmentWith(context, services, packages, interpreter);
  } catch (error) {
    throw blameBuild(error, `cannot install the build requirements of ${tree.subject}`);
  }
}

/** Says that a failure is about a build's requirements, and not the project's. */
export function blameBuild(error: unknown, problem: string): unknown {
  if (!(error instanceof TpdmError) || ["interrupted", "build-cycle"].includes(error.code)) return error;
  return new TpdmError(error.code, `${problem}: ${error.message}`, {
    hint: error.hint,
    detail: error.detail?.replace(/^The project requires/, "The build requires"),
    cause: error,
  });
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
    ...(entry.link?.kind === "path" && entry.files.length === 0
      ? [sourcesDigest(resolve(context.workspace.root.root, entry.link.path))]
      : []),
  ]);
  // A tool that is built from source may have settings of its own.
  const settings = await Promise.all(
    packages.map(({ name }) => services.builds.digestOf(name, async () => interpreter)),
  );
  const key = sha256(
    JSON.stringify([
      interpreter.baseExecutable,
      interpreter.markers.python_full_version,
      contents,
      ...settings.filter(Boolean),
    ]),
  );
  const root = await keepEnvironment(services.store, key.slice(0, 24), context, (folder) =>
    // Copies, because a hard link would let an edit in some project's venv change later builds.
    installPackages(context, async () => services, {
      environment: createVenv(folder, interpreter),
      wanted,
      linkMode: "clone",
      isBuildTool: true,
    }),
  );
  return venvEnvironment(root, interpreter);
}

function identity({ name, folder }: SourceTree): string {
  return name ?? folder;
}

function buildCycle(chain: readonly SourceTree[]): TpdmError {
  const names = chain.map(identity);
  const message = `cannot build ${names.at(-1)}: it needs itself to be built (${names.join(" -> ")})`;
  return new TpdmError("build-cycle", message);
}
