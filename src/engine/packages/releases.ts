/** Looks up a package's releases in the sources, for commands that change nothing. */
import { join, resolve } from "node:path";
import type { LockedPackage } from "../../lockfile/lock.js";
import { type Interpreter, meetsRequirement } from "../../python/interpreter.js";
import { expandUrl } from "../../sources/expand-url.js";
import type { Listing, Release } from "../../sources/listing.js";
import type { IndexFile } from "../../sources/simple-api.js";
import { treeAt } from "../../sources/wheel-provider.js";
import { isWheel, parseWheelName } from "../../standards/file-name.js";
import { linkUrl, urlFileName } from "../../standards/link.js";
import { type Headers, parseHeaders } from "../../standards/metadata.js";
import type { PackageName } from "../../standards/name.js";
import { parseRequiresPython } from "../../standards/specifier.js";
import { createTagRanker } from "../../standards/tags.js";
import { isFolder, readIfExists } from "../../support/files.js";
import type { Context } from "../context.js";
import { locateFiles } from "../locate-files.js";
import type { Services } from "../service-types.js";

export interface Latest {
  /** It may be a pre-release. */
  readonly newest: Release | undefined;
  readonly stable: Release | undefined;
}

/** Accepts the files that are not yanked and that the interpreter can install. */
export function usableBy(interpreter: Interpreter): (file: IndexFile) => boolean {
  const rank = createTagRanker(interpreter);
  return ({ name, yanked, requiresPython }) =>
    yanked === undefined &&
    meetsRequirement(interpreter, parseRequiresPython(requiresPython)) &&
    (!isWheel(name) || rank(parseWheelName(name)?.tags ?? "") !== undefined);
}

/** Each release comes with only its accepted files. */
export function latestReleases(listing: Listing, accepts: (file: IndexFile) => boolean): Latest {
  let newest: Release | undefined;
  for (let index = listing.keys.length - 1; index >= 0; index--) {
    if (newest && listing.isPrerelease(index)) continue;
    const { version, files } = listing.release(index);
    const release = { version, files: files.filter(accepts) };
    if (release.files.length === 0) continue;
    newest ??= release;
    if (!listing.isPrerelease(index)) return { newest, stable: release };
  }
  return { newest, stable: undefined };
}

/** All the metadata of a release. Nothing is built: without a wheel, `PKG-INFO` must do. */
export async function fetchHeaders(
  services: Services,
  name: PackageName,
  files: readonly IndexFile[],
): Promise<Headers> {
  const { wheels, http } = services;
  const file = files.find((each) => isWheel(each.name)) ?? files[0];
  if (!file) return parseHeaders("");
  const read = (...path: string[]): Headers => parseHeaders(readIfExists(join(...path))?.toString() ?? "");
  if (!isWheel(file.name)) return read(await wheels.extract(await wheels.archive(file)), "PKG-INFO");
  const stored = await wheels.cached(file, { name });
  if (!stored && /^https?:/.test(file.url) && !http.offline) {
    const text = await (await import("../../sources/remote-wheel.js")).readRemoteMetadata(file, http);
    if (text !== undefined) return parseHeaders(text);
  }
  const { folder, manifest } = stored ?? (await wheels.fromFile(file, { name, subject: file.name }));
  return read(folder, manifest.distInfo, "METADATA");
}

/** All the metadata of a lockfile's entry. A directory or a repository is asked through its build backend. */
export async function lockedHeaders(
  { workspace, env }: Context,
  services: Services,
  entry: LockedPackage,
): Promise<Headers> {
  const { name, link, revision, files } = entry;
  if (!link) return fetchHeaders(services, name, await locateFiles(services, entry));
  const { root } = workspace.root;
  const path = link.kind === "path" ? resolve(root, link.path) : "";
  const folder = link.kind === "vcs" ? (await services.wheels.checkOut(link, revision)).folder : path;
  if (isFolder(folder)) {
    const tree = treeAt(folder, { name, subject: name, subdirectory: link.subdirectory });
    return parseHeaders(await (await services.builder()).metadata(tree));
  }
  const url = expandUrl(linkUrl(link), root, env);
  return fetchHeaders(services, name, [
    { name: urlFileName(url), url, hash: files[0]?.hash ?? "", requiresPython: "" },
  ]);
}
