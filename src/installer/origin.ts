/** Reads where an installed package came from, and compares that with the lockfile. */

import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { LockedPackage } from "../lockfile/lock.js";
import { editableInputs, metadataFingerprint } from "../project/metadata-fingerprint.js";
import { isFile } from "../support/files.js";
import { withoutCredentials } from "../support/redact.js";
import { type InstalledDistribution, readDirectUrl, readInfoFile } from "./installed.js";

/** In a `.dist-info`: the origin that tpdm installed it for. */
export const ORIGIN_FILE = "tpdm_origin.txt";

/**
 * Gives the text that identifies a linked entry. For a directory, it changes with the metadata and the build's
 * `settings`.
 */
export function wantedOrigin(entry: LockedPackage, root: string, settings: object = {}): string | undefined {
  if (!entry.link) return undefined;
  const { link, editable, revision, files } = entry;
  if (link.kind === "vcs")
    return originText(link.url, link.subdirectory, editable ? `editable ${link.ref} ${revision}` : revision);
  if (link.kind === "url") return originText(link.url, link.subdirectory, files[0]?.hash);
  const path = resolve(root, link.path);
  const folder = resolve(path, link.subdirectory ?? "");
  const state = isFile(path)
    ? files[0]?.hash
    : `${editable ? `editable${editableInputs(folder).layout}` : "copy"} ${metadataFingerprint(folder)} ${JSON.stringify(settings)}`;
  return originText(pathToFileURL(path).href, link.subdirectory, state);
}

/** Another tool's record is enough for a commit or an archive, but does not show whether a directory has changed. */
export function installedOrigin(distribution: InstalledDistribution): string | undefined {
  if (distribution.kind === "egg-link") return "egg-link";
  const record = readDirectUrl(distribution);
  if (!record) return undefined;
  const digest = record.archive_info?.hashes?.sha256;
  return (
    readInfoFile(distribution, ORIGIN_FILE) ??
    originText(record.url, record.subdirectory, record.vcs_info?.commit_id ?? (digest && `sha256:${digest}`))
  );
}

function originText(url: string, subdirectory: string | undefined, state: string | undefined): string {
  return `${withoutCredentials(url)}\n${subdirectory ?? ""}\n${state ?? ""}\n`;
}
