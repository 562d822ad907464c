/** Records in a package's `.dist-info` which patch was applied to it. */
import { type InstalledDistribution, readInfoFile } from "./installed.js";

export interface Patch {
  /** As the project names it. */
  readonly path: string;
  /** With `\n` line ends, and one character for each byte. */
  readonly text: string;
  /** The SHA-256 of `text`. */
  readonly hash: string;
}

export const PATCH_RECORD = "tpdm_patch.txt";

export function formatPatchRecord({ hash, path }: Patch): string {
  return `${hash}\n${path}\n`;
}

export function appliedPatch(distribution: InstalledDistribution): Omit<Patch, "text"> | undefined {
  const [hash, path = ""] = readInfoFile(distribution, PATCH_RECORD)?.split("\n") ?? [];
  return hash === undefined ? undefined : { hash, path };
}
