/** Finds the file or the source tree of a lockfile's entry. */
import { basename, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { SourceTree } from "../build/builder.js";
import { rankFiles } from "../installer/choose-file.js";
import type { LockedFile, LockedPackage } from "../lockfile/lock.js";
import type { RemoteFile } from "../sources/download.js";
import { expandUrl } from "../sources/expand-url.js";
import { treeAt } from "../sources/wheel-provider.js";
import { isWheel } from "../standards/file-name.js";
import { urlFileName } from "../standards/link.js";
import { isFile } from "../support/files.js";
import type { Context } from "./context.js";
import { locateFiles } from "./locate-files.js";
import type { Services } from "./service-types.js";

/** One of the files of an entry from an index, with its address. */
export async function remoteFile(
  { workspace, env }: Context,
  services: Services,
  entry: LockedPackage,
  file: LockedFile,
): Promise<RemoteFile> {
  if (file.url) return { ...file, url: expandUrl(file.url, workspace.root.root, env) };
  return (await locateFiles(services, { ...entry, files: [file] }))[0] as RemoteFile;
}

/** The archive that an entry links to; undefined for any other entry. */
export function linkedFile(
  { workspace, env }: Context,
  { link, files }: LockedPackage,
): RemoteFile | undefined {
  const { root } = workspace.root;
  const hash = files[0]?.hash ?? "";
  if (link?.kind === "url") {
    const url = expandUrl(link.url, root, env);
    return { name: urlFileName(url), url, hash: hash || link.hash || "" };
  }
  const path = link?.kind === "path" && resolve(root, link.path);
  return path && isFile(path) ? { name: basename(path), url: pathToFileURL(path).href, hash } : undefined;
}

/** The sdist that a sync would build. */
export function sdistOf({ files }: LockedPackage): LockedFile | undefined {
  return rankFiles(files, { rank: () => undefined, wheels: false, sdists: true })[0];
}

export function hasSource(entry: LockedPackage): boolean {
  return entry.link ? !entry.files.some(({ name }) => isWheel(name)) : sdistOf(entry) !== undefined;
}

/** For an entry that `hasSource`. A tree that had to be fetched lasts until the store is closed. */
export async function openSource(
  context: Context,
  services: Services,
  entry: LockedPackage,
): Promise<SourceTree> {
  const { wheels } = services;
  const { name, version, link } = entry;
  const subject = { name, subject: `${name} ${version}`.trim(), subdirectory: link?.subdirectory };
  if (link?.kind === "vcs") return treeAt((await wheels.checkOut(link, entry.revision)).folder, subject);
  const linked = linkedFile(context, entry);
  if (link?.kind === "path" && !linked)
    return treeAt(resolve(context.workspace.root.root, link.path), subject);
  const file = linked ?? (await remoteFile(context, services, entry, sdistOf(entry) as LockedFile));
  return treeAt(await wheels.extract(await wheels.archive(file)), subject);
}
