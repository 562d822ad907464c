/**
 * Finds the packages that a removal would leave with another package's files.
 *
 * Two distributions can ship one path, as `opencv-python` and `opencv-python-headless` do. The one that was
 * installed last owns the content. When it leaves, the other has to be installed again to get its own back.
 */
import { isFile } from "../support/files.js";
import { hashFile } from "../support/hash.js";
import { type InstalledDistribution, recordedHashes } from "./installed.js";

/** Finds the remaining distributions that share a file with a removed one, unless the file on disk is a remaining one's. */
export function findOverwritten<D extends InstalledDistribution>(
  leaving: readonly D[],
  staying: readonly D[],
): D[] {
  const overwritten = new Set<D>();
  const leavingPaths = new Set(leaving.flatMap((each) => [...(recordedHashes(each)?.keys() ?? [])]));
  const owners = new Map<string, D[]>();
  for (const distribution of leavingPaths.size > 0 ? staying : []) {
    for (const [path, hash] of recordedHashes(distribution) ?? []) {
      if (leavingPaths.has(path) && hash.startsWith("sha256="))
        owners.set(path, [...(owners.get(path) ?? []), distribution]);
    }
  }
  for (const [path, candidates] of owners) {
    if (candidates.some((each) => overwritten.has(each))) continue;
    const onDisk = isFile(path) && `sha256=${Buffer.from(hashFile(path), "hex").toString("base64url")}`;
    if (!candidates.some((each) => recordedHashes(each)?.get(path) === onDisk))
      overwritten.add(candidates.at(-1) as D);
  }
  return [...overwritten];
}
