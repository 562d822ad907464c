/** Records what an installed package was made from, and tells whether it would come out the same today. */

import type { LockedPackage } from "../lockfile/lock.js";
import type { SourceRecord } from "../project/source-record.js";
import { isUnchanged } from "../project/source-record.js";
import { tryParseVersion } from "../standards/version.js";
import type { InstalledDistribution } from "./installed.js";
import { readInfoFile } from "./installed.js";

/** Lies in the package's `.dist-info`. */
export const PROVENANCE_FILE = "tpdm_provenance.json";

export interface Provenance {
  /** The hash of the file on an index. */
  readonly file?: string | undefined;
  /** For a repository, whose tags can give one commit another version. */
  readonly lockedVersion?: string | undefined;
  /** For a local directory or archive. */
  readonly sources?: SourceRecord | undefined;
  /** The versions of the packages that a build ran against, where they are also installed beside it. */
  readonly builtAgainst?: Readonly<Record<string, string>> | undefined;
}

/** `versionOf` gives the version that a package will have once the sync is done. */
export function isCurrent(
  installed: InstalledDistribution,
  entry: LockedPackage,
  versionOf: (name: string) => string | undefined,
): boolean {
  const provenance = readProvenance(installed);
  // Another tool installed it, and only a directory can change without a trace in the lockfile.
  if (!provenance) return entry.link?.kind !== "path" || entry.files.length > 0;
  const { file, lockedVersion, sources, builtAgainst = {} } = provenance;
  if (lockedVersion && entry.version && lockedVersion !== entry.version) return false;
  if (file) {
    const comparable = entry.files.filter(({ hash }) => hash.split(":")[0] === file.split(":")[0]);
    if (comparable.length > 0 && !comparable.some(({ hash }) => hash.toLowerCase() === file)) return false;
  }
  const hasMoved = ([name, version]: [string, string]): boolean =>
    publicPart(versionOf(name) ?? version) !== publicPart(version);
  return !Object.entries(builtAgainst).some(hasMoved) && (!sources || isUnchanged(sources));
}

/** A lockfile may leave out a version's local label. */
function publicPart(version: string): string {
  return tryParseVersion(version.replace(/\+.*/, ""))?.key ?? version;
}

function readProvenance(installed: InstalledDistribution): Provenance | undefined {
  try {
    return JSON.parse(readInfoFile(installed, PROVENANCE_FILE) ?? "") ?? undefined;
  } catch {
    return undefined;
  }
}
