/** Reads a package's metadata from its sources, the environment or the project itself, for `tpdm show`. */

import type { Context } from "../../engine/context.js";
import { projectInterpreter } from "../../engine/environments/environment.js";
import { type PackageInfo, readInstalledPackages } from "../../engine/packages/installed-packages.js";
import { fetchHeaders, latestReleases, usableBy } from "../../engine/packages/releases.js";
import { withServices } from "../../engine/services/with-services.js";
import { readInfoFile } from "../../installer/installed.js";
import { isDistribution, projectName, requireProjectFile } from "../../project/project.js";
import { type EntryPoint, parseEntryPoints } from "../../standards/entry-points.js";
import { type Headers, parseHeaders } from "../../standards/metadata.js";
import type { PackageName } from "../../standards/name.js";
import { TpdmError } from "../../support/errors.js";
import { didYouMean } from "../../support/words.js";

export interface PackageFacts {
  readonly headers: Headers;
  /** Whether the headers are those of the newest release on the sources. */
  readonly isLatest: boolean;
  readonly latestStable: string | undefined;
  readonly installed: PackageInfo | undefined;
}

/** The installed copy's metadata is used if no source has the package, or if the sources cannot be reached. */
export async function describePackage(context: Context, name: PackageName): Promise<PackageFacts> {
  const inventory = await readInstalledPackages(context);
  const installed = inventory?.get(name);
  const local = installed && {
    headers: installed.headers,
    isLatest: false,
    latestStable: undefined,
    installed,
  };
  if (local && installed.link) return local;
  try {
    const published = await findPublished(context, name);
    if (published) return { ...published, installed };
  } catch (error) {
    if (!local || !(error instanceof TpdmError) || context.signal?.aborted) throw error;
    context.reporter({ kind: "warning", message: `showing the installed copy: ${error.message}` });
  }
  if (local) return local;
  throw new TpdmError("not-found", `no source has a release of ${name} for this Python and platform`, {
    hint: didYouMean(name, inventory?.keys() ?? []),
  });
}

/** `needed` are the keys of `[project]` that will be shown, if only some will. Static ones need no build. */
export async function describeProject(
  context: Context,
  needed: readonly string[] | undefined,
): Promise<PackageFacts> {
  const { project } = context;
  requireProjectFile(project);
  const name = projectName(project);
  const stated = (key: string): string | undefined =>
    ["name", "version", "summary"].includes(key)
      ? project.document.at("project", key === "summary" ? "description" : key).string()
      : undefined;
  let headers: Headers;
  if (needed?.every(stated))
    headers = { fields: new Map(needed.map((key) => [key, [stated(key) ?? ""]])), body: "" };
  else if (isDistribution(project)) {
    const tree = { folder: project.root, name, subject: "the project" };
    headers = parseHeaders(
      await withServices(context, {}, async (services) =>
        (await (await services()).builder()).metadata(tree),
      ),
    );
  } else {
    throw new TpdmError("not-a-package", "the project is not a package, so it has no metadata", {
      hint: "name a package to show, or run `tpdm info`",
    });
  }
  const installed = name && !needed ? (await readInstalledPackages(context))?.get(name) : undefined;
  return { headers, isLatest: false, latestStable: undefined, installed };
}

export function entryPointsOf({ distribution }: PackageInfo): EntryPoint[] {
  return parseEntryPoints((distribution && readInfoFile(distribution, "entry_points.txt")) ?? "");
}

export async function findPublished(
  context: Context,
  name: PackageName,
): Promise<Omit<PackageFacts, "installed"> | undefined> {
  const isUsable = usableBy(await projectInterpreter(context));
  return withServices(context, {}, async (getServices) => {
    const services = await getServices();
    const { newest, stable } = latestReleases(await services.finder.listing(name), isUsable);
    if (!newest) return undefined;
    return {
      headers: await fetchHeaders(services, name, newest.files),
      isLatest: true,
      latestStable: stable?.version.text,
    };
  });
}
