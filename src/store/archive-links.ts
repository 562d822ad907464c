/**
 * Creates the links of a source archive. This happens after every file has been written, so that no entry can be
 * written through a link, and so that a link may lead through another one.
 */
import { copyFileSync, cpSync, existsSync, lstatSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { errorCode } from "../support/errors.js";
import { isInside, makeFolders } from "../support/files.js";

export interface ArchiveLink {
  /** Already checked to lie inside the archive. */
  readonly path: string;
  /** From the link's directory; for a hard link, from the root of the archive. */
  readonly target: string;
  readonly isHard: boolean;
}

/** Returns the links that it left out, because they lead outside `root` or have no place. */
export function createLinks(root: string, links: readonly ArchiveLink[]): ArchiveLink[] {
  const placeOf = (link: ArchiveLink): string => join(root, link.path);
  const targetOf = (link: ArchiveLink): string =>
    resolve(link.isHard ? root : dirname(placeOf(link)), link.target);
  // With all of their directories made first, no link can end up below another.
  for (const link of links) makeFolders(dirname(placeOf(link)));

  const made = new Set<ArchiveLink>();
  const uncopied: ArchiveLink[] = [];
  for (const link of links.toSorted((a, b) => Number(b.isHard) - Number(a.isHard))) {
    const [place, target] = [placeOf(link), targetOf(link)];
    const isUsable = link.target !== "" && !link.target.includes("\0") && !isAbsolute(link.target);
    if (!isUsable || !isInside(root, target) || lstatSync(place, { throwIfNoEntry: false })) continue;
    if (link.isHard) {
      if (!lstatSync(target, { throwIfNoEntry: false })?.isFile()) continue;
      copyFileSync(target, place);
    } else if (!trySymlink(link.target, place)) uncopied.push(link);
    made.add(link);
  }

  // A link that looks harmless can still point outside the archive through another link.
  const realRoot = realpathSync.native(root);
  const escaping = [...made].filter(
    (link) => existsSync(placeOf(link)) && !isInside(realRoot, realpathSync.native(placeOf(link))),
  );
  for (const link of escaping) {
    rmSync(placeOf(link));
    made.delete(link);
  }

  // A copy may be the target of another link, so this repeats until no more copies can be made.
  const canCopy = (link: ArchiveLink): boolean =>
    existsSync(targetOf(link)) && !isInside(targetOf(link), placeOf(link));
  for (let at = uncopied.findIndex(canCopy); at >= 0; at = uncopied.findIndex(canCopy)) {
    for (const link of uncopied.splice(at, 1)) cpSync(targetOf(link), placeOf(link), { recursive: true });
  }
  return links.filter((link) => !made.has(link) || uncopied.includes(link));
}

/** Windows lets only privileged users make symbolic links, and some file systems have none. */
function trySymlink(target: string, place: string): boolean {
  try {
    symlinkSync(target, place);
    return true;
  } catch (error) {
    if (errorCode(error) === "EPERM" || errorCode(error) === "ENOTSUP") return false;
    throw error;
  }
}
