/** What the store knows of an unpacked wheel: enough to install it without looking at its folder. */
import { parseWheelName } from "../standards/file-name.js";
import { normalizeName } from "../standards/name.js";
import { TpdmError } from "../support/errors.js";

export interface Manifest {
  readonly fileName: string;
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
  readonly record: string;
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
  /** Holds the wheel's files under their own names. */
  readonly folder: string;
  readonly manifest: Manifest;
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
