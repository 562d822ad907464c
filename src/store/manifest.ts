/** What the store knows of an unpacked wheel: enough to install it without looking at its folder. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseWheelName } from "../standards/file-name.js";
import { normalizeName } from "../standards/name.js";
import { TpdmError } from "../support/errors.js";

export interface Manifest {
  readonly fileName: string;
  /** The size of the wheel's archive. Entries that tpdm 0.1.0 wrote lack it. */
  readonly archiveSize?: number | undefined;
  /** The name of the `.dist-info` folder. */
  readonly distInfo: string;
  /** From `METADATA`. */
  readonly name: string;
  readonly version: string;
  readonly isPure: boolean;
  readonly entryPoints: string;
  /** Every file has this modification time, in seconds, until someone edits it. */
  readonly mtime: number;
  /** The files that go to site-packages as they are, with their sizes and their folders, parents first. */
  readonly paths: readonly string[];
  readonly sizes: readonly number[];
  readonly folders: readonly string[];
  /** The RECORD rows of `paths`. */
  readonly record: Buffer;
  /** The files in the `.data` folder. */
  readonly data: readonly UnpackedFile[];
}

export interface UnpackedFile {
  readonly path: string;
  /** As RECORD writes it. */
  readonly hash: string;
  readonly size: number;
}

export interface StoredWheel {
  /** Its directory in the store. A wheel that was changed for one installation has none. */
  readonly entry?: string | undefined;
  /** Holds the wheel's files under their own names. */
  readonly folder: string;
  readonly manifest: Manifest;
}

/** The file is a line of JSON and then the RECORD rows, which are most of it and need no parsing. */
export function writeManifest(entry: string, { record, ...facts }: Manifest): void {
  const line = JSON.stringify({ ...facts, record: record.length });
  writeFileSync(join(entry, "manifest"), Buffer.concat([Buffer.from(`${line}\n`), record]));
}

/** Throws if the manifest is absent or damaged. */
export function readStoredWheel(entry: string): StoredWheel {
  const content = readFileSync(join(entry, "manifest"));
  const end = content.indexOf("\n");
  const facts = JSON.parse(content.toString("utf8", 0, end)) as Omit<Manifest, "record"> & { record: number };
  const { fileName, distInfo, name, version, entryPoints, paths, sizes, folders } = facts;
  const record = content.subarray(end + 1);
  const hasTexts = [fileName, distInfo, name, version, entryPoints].every((text) => typeof text === "string");
  if (
    !hasTexts ||
    !(paths.length > 0 && sizes.length === paths.length && folders.length > 0) ||
    record.length !== facts.record
  )
    throw new TpdmError("cache", `the cache's entry ${entry} is damaged`);
  return { entry, folder: join(entry, "files"), manifest: { ...facts, record } };
}

/** Where a wheel's `METADATA` is. The folder's spelling varies, so it is looked for and not computed. */
export function findMetadataPath(paths: readonly string[], fileName: string): string {
  const name = parseWheelName(fileName)?.name;
  const all = [
    ...new Set(paths.filter((path) => path.endsWith(".dist-info/METADATA") && path.split("/").length === 2)),
  ];
  const own = all.filter((path) => !name || normalizeName(path).startsWith(`${name}-`));
  if (own.length === 1) return own[0] as string;
  const problem =
    own.length > 1
      ? "several .dist-info folders"
      : `no .dist-info/METADATA${all.length > 0 ? ` for ${name}` : ""}`;
  throw new TpdmError("bad-archive", `${fileName} is not a valid wheel: it has ${problem}`);
}
