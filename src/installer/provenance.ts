/** Records what an installed package was made from, and tells whether it would come out the same today. */

import { readFileSync } from "node:fs";
import type { LockedPackage } from "../lockfile/lock.js";
import { listsHash } from "../lockfile/pdm-lock.js";
import type { BuildSettings } from "../project/build-settings.js";
import type { SourceRecord } from "../project/source-record.js";
import { isUnchanged } from "../project/source-record.js";
import { tryParseVersion } from "../standards/version.js";
import { sha256 } from "../support/hash.js";
import type { InstalledDistribution } from "./installed.js";

/** Lies in the package's `.dist-info`. */
export const PROVENANCE_FILE = "tpdm_provenance.json";

export interface Provenance {
  /** The hash of the file on an index. */
  readonly file?: string | undefined;
  /** The version in the lockfile, where the package may give another: a repository, or a mislabelled release. */
  readonly lockedVersion?: string | undefined;
  /** The name of the wheel's directory in the store, where `collect_bytecode.py` puts its bytecode. */
  readonly storeEntry?: string | undefined;
  /** For a local directory or archive. */
  readonly sources?: SourceRecord | undefined;
  /** The digest of its table under `[tool.tpdm.build]`. */
  readonly settings?: string | undefined;
  /** The versions of the packages that a build ran against, where they are also installed beside it. */
  readonly builtAgainst?: Readonly<Record<string, string>> | undefined;
}

/** What the environment is to be like once the sync is done. */
export interface Outlook {
  versionOf(name: string): string | undefined;
  /** As `Provenance.settings`. */
  readonly settings: string | undefined;
}

/** Without an outlook, only the package's own source counts. */
export function isCurrent(
  provenance: Provenance | undefined,
  entry: LockedPackage,
  outlook?: Outlook,
): boolean {
  if (outlook && provenance?.settings !== outlook.settings) return false;
  // Another tool installed it, and only a directory can change without a trace in the lockfile.
  if (!provenance) return entry.link?.kind !== "path" || entry.files.length > 0;
  const { file, lockedVersion, sources, builtAgainst = {} } = provenance;
  if (lockedVersion && entry.version && lockedVersion !== entry.version) return false;
  if (file && !listsHash(entry, file)) {
    const comparable = entry.files.filter(({ hash }) => hash.split(":")[0] === file.split(":")[0]);
    if (comparable.length > 0 && !comparable.some(({ hash }) => hash.toLowerCase() === file)) return false;
  }
  const hasMoved = ([name, version]: [string, string]): boolean =>
    isOtherRelease(outlook?.versionOf(name) ?? version, version);
  return !Object.entries(builtAgainst).some(hasMoved) && (!sources || isUnchanged(sources));
}

/** A local label is no cause for a warning, because builds often add one and it satisfies the same requirements. */
export function isOtherRelease(locked: string, actual: string): boolean {
  return publicPart(locked) !== publicPart(actual);
}

/** `runtime` holds the packages that the environment gets, for `match-runtime`. */
export function settingsDigest(
  { requires, isolation, env, configSettings }: BuildSettings,
  runtime: readonly LockedPackage[],
): string {
  const used = new Set(requires.filter((each) => each.matchesRuntime).map((each) => each.requirement.name));
  const pins = runtime.filter((entry) => used.has(entry.name)).map(releaseOf);
  const lines = requires.map(({ text, matchesRuntime }) => [text, matchesRuntime]);
  return sha256(JSON.stringify([lines, isolation, env, configSettings, pins.sort()]));
}

/** A lockfile may leave a local label such as `+cu121` out of the version, and then only the files show it. */
function releaseOf({ name, version, revision, link, files }: LockedPackage): string {
  const labels = new Set(files.flatMap((file) => /\+[\w.]+/.exec(file.name) ?? []));
  return JSON.stringify([name, version, revision, link && (files[0]?.hash ?? link), [...labels].sort()]);
}

/** A lockfile may leave out a version's local label. */
function publicPart(version: string): string {
  return tryParseVersion(version.replace(/\+.*/, ""))?.key ?? version;
}

export function readProvenance(installed: InstalledDistribution): Provenance | undefined {
  try {
    // The file is nearly always there, so an idle sync saves a call for each package by not asking first.
    return JSON.parse(readFileSync(`${installed.path}/${PROVENANCE_FILE}`, "utf8")) ?? undefined;
  } catch {
    return undefined;
  }
}
