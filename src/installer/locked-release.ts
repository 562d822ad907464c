/**
 * Recognises an installed package whose metadata gives another version than its file name and the lockfile do.
 * Without this record, every sync would take the difference for a reason to install it again.
 */
import type { LockedPackage } from "../lockfile/lock.js";
import { tryParseVersion } from "../standards/version.js";
import type { Reporter } from "../support/events.js";
import { readInfoFile } from "./installed.js";
import type { Installation } from "./plan.js";
import type { Prepared } from "./prepare.js";

/** In such a package's `.dist-info`: the release that tpdm installed it for. */
export const LOCKED_RELEASE_FILE = "tpdm_release.txt";

export function lockedRelease({ version, files }: LockedPackage): string {
  return [version, ...files.map(({ name, hash }) => `${name} ${hash}`).sort(), ""].join("\n");
}

/** A local label is no cause for a warning, because builds often add one and it satisfies the same requirements. */
export function warnAboutOtherVersion({ entry, wheel: { manifest } }: Prepared, reporter: Reporter): void {
  const [locked, actual] = [entry.version, manifest.version].map(
    (text) => tryParseVersion(text.replace(/\+.*/, ""))?.key,
  );
  if (entry.link || locked === actual) return;
  const message = `${entry.name} is locked at ${entry.version}, but its metadata says ${manifest.version}, which other tools will see`;
  reporter({ kind: "warning", message });
}

/** Whether the installation would only put back what an earlier sync installed for the same entry. */
export function isAlreadyInstalled({
  entry,
  origin,
  patch,
  replaces: [present, ...others],
}: Installation): boolean {
  if (!present || others.length > 0 || origin !== undefined || present.origin !== undefined) return false;
  if (present.patchHash !== patch?.hash) return false;
  return (
    present.version !== entry.version && readInfoFile(present, LOCKED_RELEASE_FILE) === lockedRelease(entry)
  );
}
