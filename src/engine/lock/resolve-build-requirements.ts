/** Finds out what building one package requires, and resolves that for some targets. */
import { readBuildSystem } from "../../build/build-system.js";
import { Builder, type BuildKind, type SourceTree } from "../../build/builder.js";
import { type LockedBuild, packagesFor } from "../../lockfile/builds.js";
import type { LockedPackage } from "../../lockfile/lock.js";
import { DEFAULT_GROUP } from "../../project/groups.js";
import { DEFAULT_POLICY, type ResolveRequest } from "../../resolver/request.js";
import { resolve } from "../../resolver/resolve.js";
import { markerFromText } from "../../standards/marker/convert.js";
import { and, NEVER } from "../../standards/marker/diagram.js";
import { parseRequirementLine } from "../../standards/requirement.js";
import { errorCode, errorMessage } from "../../support/errors.js";
import type { Context } from "../context.js";
import { projectInterpreter } from "../environments/environment.js";
import { openSource, sdistOf } from "../locked-source.js";
import { resolverTools } from "../resolve-for-interpreter.js";
import type { Services } from "../service-types.js";
import { provideBuildEnvironment } from "../services/build-environment.js";
import { withBuildPolicy } from "../services/build-policy.js";
import { resolveBuildTools } from "../services/select-build-requirements.js";

export type BuildRequirements = Omit<LockedBuild, "packages" | "marker">;
export type BuildScope = Pick<ResolveRequest, "targets" | "policy" | "unpinned">;

interface Inquiry {
  /** Asking the backend for its requirements runs the package's code. */
  readonly asksBackend: boolean;
  readonly scope: BuildScope;
  readonly previous?: LockedBuild | undefined;
}

export async function readBuildRequirements(
  context: Context,
  services: Services,
  entry: LockedPackage,
  { asksBackend, scope, previous }: Inquiry,
): Promise<BuildRequirements> {
  const source = sourceOf(entry);
  const isSame = source !== undefined && previous?.source === source;
  if (isSame && (previous.backendRequires || !asksBackend)) return previous;
  const tree = await openSource(context, services, entry);
  const { requires } = readBuildSystem(tree.folder, tree.subject);
  const kept = scope.unpinned === "all" ? undefined : previous;
  const asked = asksBackend
    ? await askBackend(context, await builderFor(context, services, scope, kept), tree, entry)
    : undefined;
  // The answer can depend on the machine, and a lock should not change with each person who makes it.
  const earlier = !source && kept?.requires.join() === requires.join() ? kept.backendRequires : undefined;
  const backendRequires = (asked ?? earlier) && [...new Set([...(asked ?? []), ...(earlier ?? [])])].sort();
  return { name: entry.name, source, requires, backendRequires };
}

/** Gives the hash or commit that identifies an entry's source permanently. A directory has neither. */
export function sourceOf(entry: LockedPackage): string | undefined {
  return entry.revision ?? (sdistOf(entry)?.hash || undefined);
}

/** Each Python gets the newest tools that it can run, as it would in a build that is not locked. */
export async function resolveBuild(
  context: Context,
  services: Services,
  need: Omit<LockedBuild, "packages">,
  { targets, policy, unpinned }: BuildScope,
  previous: readonly LockedPackage[] = [],
): Promise<LockedBuild> {
  // A `match-runtime` requirement is locked already, as a package of the project.
  const extras = services.builds
    .settingsOf(need.name)
    ?.requires.flatMap((each) => (each.matchesRuntime ? [] : each.text));
  const request: ResolveRequest = {
    requirements: [...need.requires, ...(need.backendRequires ?? []), ...(extras ?? [])].map((line) => ({
      requirement: parseRequirementLine(line, true),
      groups: [DEFAULT_GROUP],
    })),
    targets: targets
      .map((target) => ({ ...target, region: and(target.region, markerFromText(need.marker)) }))
      .filter(({ region }) => region !== NEVER),
    policy: { ...DEFAULT_POLICY, newestUpload: policy.newestUpload, newestPerPython: true },
    previous,
    unpinned,
  };
  const packages = await withBuildPolicy(context, need.name, (rules) =>
    resolve({ ...request, policy: { ...request.policy, ...rules } }, resolverTools(context, services)),
  );
  return { ...need, packages };
}

/** Its tools are those that are about to be locked, which the stored lock may not have. */
async function builderFor(
  context: Context,
  services: Services,
  { policy: { newestUpload } }: BuildScope,
  kept: LockedBuild | undefined,
): Promise<Builder> {
  const interpreter = await projectInterpreter(context);
  const pins = packagesFor(kept, interpreter.markers);
  return new Builder({
    ...context,
    store: services.store,
    // The locked requirements are those of an isolated build, however this machine builds the package.
    recipeFor: (name) => ({ ...services.builds.recipeFor(name, {}), isIsolated: true }),
    provideEnvironment(requires, tree) {
      const choose = (inner: Context): Promise<LockedPackage[]> =>
        resolveBuildTools(inner, services, { requires, tree, interpreter }, pins, { newestUpload });
      return provideBuildEnvironment(context, services, { requires, tree, chain: [], interpreter, choose });
    },
  });
}

async function askBackend(
  context: Context,
  builder: Builder,
  tree: SourceTree,
  { editable }: LockedPackage,
): Promise<string[] | undefined> {
  const kinds: BuildKind[] = ["wheel"];
  if (editable) kinds.push("editable");
  const { root, members } = context.workspace;
  if ([root, ...members.map(({ project }) => project)].some((project) => project.root === tree.folder))
    kinds.push("sdist");
  const lines: string[] = [];
  try {
    for (const kind of kinds) lines.push(...(await builder.requirements(tree, kind)));
    return lines;
  } catch (error) {
    if (errorCode(error) !== "build-failed") throw error;
    const message = `${errorMessage(error)}, so only its [build-system] requirements are known`;
    context.reporter({ kind: "warning", message });
    return undefined;
  }
}
