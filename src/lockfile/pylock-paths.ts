/** Moves the relative paths of a lock between the project's directory and that of a `pylock.toml`. */
import { relative, resolve } from "node:path";
import { isAbsolutePath, linkUrl, PROJECT_ROOT_URL, parseLink } from "../standards/link.js";
import { statIfExists, toPosix } from "../support/files.js";
import type { Lock, LockedPackage } from "./lock.js";

/** PEP 751 has paths start at the lockfile, and the model has them start at the project. */
export function withPathsFromProject(lock: Lock, folder: string, root: string): Lock {
  if (lock.format !== "pylock" || folder === root || lock.createdBy === "pdm") return lock;
  const move = (path: string): string => {
    // tpdm 0.1.0 wrote paths that start at the project, wherever the lockfile was.
    const startsAtProject =
      !lock.foreign && !statIfExists(resolve(folder, path)) && statIfExists(resolve(root, path));
    return startsAtProject ? path : route(root, resolve(folder, path));
  };
  return { ...lock, packages: lock.packages.map((entry) => movePaths(entry, move)) };
}

/** PDM reads every path from the project, so a lockfile that is shared with it keeps them that way. */
export function withPathsFromLockfile(lock: Lock, folder: string, root: string): Lock {
  if (lock.format !== "pylock" || folder === root || lock.createdBy === "pdm") return lock;
  const move = (path: string): string => route(folder, resolve(root, path));
  return { ...lock, packages: lock.packages.map((entry) => movePaths(entry, move)) };
}

function route(from: string, to: string): string {
  const path = toPosix(relative(from, to)) || ".";
  return isAbsolutePath(path) || /^\.\.?(\/|$)/.test(path) ? path : `./${path}`;
}

function movePaths(entry: LockedPackage, move: (path: string) => string): LockedPackage {
  const moveUrl = (url: string): string => {
    const link = url.startsWith(PROJECT_ROOT_URL) ? parseLink(url) : undefined;
    return link?.kind === "path" ? linkUrl({ kind: "path", path: move(link.path) }) : url;
  };
  const { link } = entry;
  return {
    ...entry,
    link:
      link?.kind === "path"
        ? { ...link, path: isAbsolutePath(link.path) ? link.path : move(link.path) }
        : link && { ...link, url: moveUrl(link.url) },
    files: entry.files.map((file) => ({ ...file, url: file.url && moveUrl(file.url) })),
  };
}
