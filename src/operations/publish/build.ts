/** `tpdm build`: the project's sdist, and the wheel that this sdist gives. */

import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { SourceTree } from "../../build/builder.js";
import type { Context } from "../../engine/context.js";
import { contextAfterHook, fireHook } from "../../engine/run/hooks.js";
import type { ServiceOptions, Services } from "../../engine/service-types.js";
import { withServices } from "../../engine/services/with-services.js";
import { membersAndRoot, namedMembers } from "../../project/member-groups.js";
import { isDistribution, type Project, projectName, requireProjectFile } from "../../project/project.js";
import { versionInFileName } from "../../standards/file-name.js";
import type { PackageName } from "../../standards/name.js";
import { tryParseVersion } from "../../standards/version.js";
import { explainSystemError, TpdmError } from "../../support/errors.js";
import { reportStage } from "../../support/events.js";
import { isFile, listFolder, writeTogether } from "../../support/files.js";

export interface BuildOptions extends Pick<ServiceOptions, "noIsolation" | "configSettings"> {
  readonly noSdist?: boolean | undefined;
  readonly noWheel?: boolean | undefined;
  /** Relative to the project; by default `dist`. */
  readonly dest?: string | undefined;
  /** Keeps the files of earlier builds. */
  readonly noClean?: boolean | undefined;
}

/** Returns the paths of what it built. */
export async function buildProject(given: Context, options: BuildOptions = {}): Promise<string[]> {
  const name = buildableName(given);
  if (options.noSdist && options.noWheel) return [];
  const folder = distFolder(given.project, options.dest);
  try {
    mkdirSync(folder, { recursive: true });
    // The folder may hold anything at all, so only what a build of this project puts there is removed.
    for (const file of options.noClean ? [] : listFolder(folder)) {
      const path = join(folder, file);
      if (isDistributionOf(name, file.replace(/\.asc$/, "")) && isFile(path)) rmSync(path);
    }
  } catch (error) {
    throw explainSystemError(error);
  }
  const context = await contextAfterHook(given, "pre_build");
  const tree = { folder: context.project.root, name, subject: name };
  const paths = await withServices(context, options, async (services) => {
    const built = await buildBoth(context, await services(), tree, options);
    const writes = built.map((path) => ({ path: join(folder, basename(path)), content: readFileSync(path) }));
    writeTogether(writes);
    return writes.map(({ path }) => path);
  });
  await fireHook(context, "post_build");
  return paths;
}

/** The projects of the workspace to build: those that are named, or without names each one that is a package. */
export function projectsToBuild({ project, workspace }: Context, names: readonly string[]): Project[] {
  requireProjectFile(project);
  const all = membersAndRoot(workspace);
  const chosen =
    names.length > 0 ? namedMembers(all, names) : all.filter((each) => isDistribution(each.project));
  const projects = chosen.map((each) => each.project);
  const other = projects.find((each) => !isDistribution(each));
  if (projects.length > 0 && !other) return projects;
  throw new TpdmError(
    "not-a-distribution",
    other
      ? `${projectName(other)} is not a distribution, so it cannot be built`
      : "no project of the workspace is a distribution",
    { hint: `set distribution = true under [tool.pdm]${other ? ` in ${other.document.source.place}` : ""}` },
  );
}

export function distFolder(project: Project, dest = "dist"): string {
  return resolve(project.root, dest);
}

export function isDistributionOf(name: PackageName, fileName: string): boolean {
  return tryParseVersion(versionInFileName(fileName, name) ?? "") !== undefined;
}

function buildableName({ project, isGlobal }: Context): PackageName {
  if (isGlobal) throw new TpdmError("not-a-distribution", "the global project cannot be built");
  requireProjectFile(project);
  const name = projectName(project);
  if (name && isDistribution(project)) return name;
  throw new TpdmError("not-a-distribution", "the project is not a distribution, so it cannot be built", {
    hint: name ? "set distribution = true under [tool.pdm]" : "give it a name under [project]",
  });
}

async function buildBoth(
  { reporter }: Context,
  services: Services,
  tree: SourceTree,
  { noSdist, noWheel }: BuildOptions,
): Promise<string[]> {
  const { store, wheels } = services;
  const builder = await services.builder();
  const build = (kind: "sdist" | "wheel", source: SourceTree): Promise<string> =>
    reportStage(reporter, `Building the ${kind}`, () => builder.build(source, kind, store.temporaryFolder()));
  if (noSdist) return [await build("wheel", tree)];
  const sdist = await build("sdist", tree);
  if (noWheel) return [sdist];
  // A wheel from the sdist shows that the sdist is complete.
  const fileName = basename(sdist);
  const folder = await wheels.extract({ path: sdist, fileName, hash: "", size: 0, verified: false });
  return [sdist, await build("wheel", { ...tree, folder, subject: `a wheel from ${fileName}` })];
}
