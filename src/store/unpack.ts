/** Unpacks a wheel and describes it. Nothing here touches the store, so it can run on any thread. */
import { closeSync, futimesSync, openSync, readFileSync, statSync, writeSync } from "node:fs";
import { crc32 } from "node:zlib";
import { parseHeaders, parseMetadata } from "../standards/metadata.js";
import { formatRecordRow } from "../standards/record.js";
import { IS_WINDOWS } from "../support/environment.js";
import { errorCode, explainSystemError, TpdmError } from "../support/errors.js";
import { makeFolders } from "../support/files.js";
import { LIMITS } from "../support/limits.js";
import { type RunningHash, sha256Digest, startSha256 } from "../support/runtime/sha256.js";
import { byteSize } from "../support/words.js";
import { findMetadataPath, type Manifest, type UnpackedFile, writeManifest } from "./manifest.js";
import { damaged, withZip, type ZipEntry, type ZipFile } from "./zip.js";

export interface UnpackJob {
  readonly archive: string;
  readonly fileName: string;
  /** An empty folder, which gets `files/` and `manifest`. */
  readonly destination: string;
  /** The whole archive matched a hash, so the checksums of its entries need no check. */
  readonly verified: boolean;
}

/** The installer writes these itself. */
const BOOKKEEPING = /^(RECORD(\.jws|\.p7s)?|INSTALLER|REQUESTED|direct_url\.json)$/;
/** No file system allows a longer path. */
const LONGEST_PATH = 4096;
const DATA_SCRIPT = /^[^/]+\.data\/scripts\//;

export async function unpackWheel({ archive, fileName, destination, verified }: UnpackJob): Promise<void> {
  try {
    await withZip(archive, fileName, async (zip) => {
      // The time is in the past, so that an edit in the same second changes it. It is even, because FAT stores only
      // even seconds.
      const mtime = Math.floor(Date.now() / 2000) * 2 - 2;
      const files = await extractZip(zip, fileName, `${destination}/files`, { mtime, verified });
      const manifest = describe(fileName, `${destination}/files`, files, mtime);
      writeManifest(destination, { ...manifest, archiveSize: statSync(archive).size });
    });
  } catch (error) {
    throw explainUnpacking(error, fileName);
  }
}

export function explainUnpacking(error: unknown, fileName: string): unknown {
  // It is unpacked into an empty folder, so only its own entries can be in the way.
  return ["EEXIST", "EISDIR", "ENOTDIR"].includes(errorCode(error) ?? "")
    ? damaged(fileName, "it holds a file and a folder of the same name")
    : explainSystemError(error, `the cache to unpack ${fileName}`);
}

/** A path in an archive, checked so that it cannot leave the folder that it is unpacked into. */
export function safePath(name: string, label: string): string {
  if (!/(^|\/)\.{0,2}(\/|$)|[\\:\0]/.test(name)) return name;
  const parts = name.split(/[/\\]/).filter((part) => part !== "" && part !== ".");
  if (
    /^([/\\]|[a-z]:)/i.test(name) ||
    parts.length === 0 ||
    parts.includes("..") ||
    name.includes("\0") ||
    (IS_WINDOWS && name.includes(":"))
  ) {
    throw new TpdmError(
      "unsafe-archive",
      `${label} is refused: its entry ${JSON.stringify(name)} points outside the archive`,
    );
  }
  return parts.join("/");
}

export async function extractZip(
  zip: ZipFile,
  label: string,
  root: string,
  { mtime, verified }: { readonly mtime: number; readonly verified: boolean },
): Promise<UnpackedFile[]> {
  const paths = entryPaths(zip, label);
  const folders = new Set([""]);
  const needFolder = (folder: string): void => {
    if (folders.has(folder)) return;
    needFolder(parentOf(folder));
    makeFolders(`${root}/${folder}`);
    folders.add(folder);
  };
  makeFolders(root);
  const files: UnpackedFile[] = [];
  for (const [entry, path] of paths) {
    needFolder(parentOf(path));
    const mode = entry.executable || DATA_SCRIPT.test(path) ? 0o777 : 0o666;
    const descriptor = openSync(`${root}/${path}`, "w", mode);
    try {
      const digest = await copyEntry(zip, entry, descriptor, verified ? undefined : label);
      futimesSync(descriptor, mtime, mtime);
      files.push({ path, hash: `sha256=${digest}`, size: entry.size });
    } finally {
      closeSync(descriptor);
    }
  }
  return files;
}

/** Where each file goes. One that is listed twice with the same content counts once. */
function entryPaths(zip: ZipFile, label: string): Map<ZipEntry, string> {
  const seen = new Map<string, ZipEntry>();
  const paths = new Map<ZipEntry, string>();
  for (const entry of zip.entries) {
    if (entry.name.endsWith("/")) continue;
    const path = safePath(entry.name, label);
    if (path.length > LONGEST_PATH) throw damaged(label, `the name of ${path.slice(0, 60)}... is too long`);
    const twin = seen.get(path);
    if (twin && (twin.crc !== entry.crc || twin.size !== entry.size))
      throw damaged(label, `it holds two different files named ${path}`);
    if (twin) continue;
    seen.set(path, entry);
    paths.set(entry, path);
  }
  return paths;
}

/** Returns the digest. With the archive's `label`, the entry's checksum is checked too. */
async function copyEntry(
  zip: ZipFile,
  entry: ZipEntry,
  descriptor: number,
  label: string | undefined,
): Promise<string> {
  let digest: string | undefined;
  let pieces: RunningHash | undefined;
  let crc = 0;
  await zip.copy(entry, (piece) => {
    // Most files come in one piece, which needs no hash object.
    if (piece.length === entry.size) digest = sha256Digest(piece, "base64url");
    else {
      pieces ??= startSha256();
      pieces.update(piece);
    }
    if (label) crc = crc32(piece, crc);
    for (let done = 0; done < piece.length; ) done += writeSync(descriptor, piece, done);
  });
  if (label && crc !== entry.crc) throw damaged(label, `${entry.name} fails its checksum`);
  return digest ?? pieces?.digest("base64url") ?? sha256Digest("", "base64url");
}

function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

function describe(fileName: string, root: string, files: readonly UnpackedFile[], mtime: number): Manifest {
  const distInfo = findMetadataPath(
    files.map(({ path }) => path),
    fileName,
  ).split("/")[0] as string;
  const read = (name: string): string => {
    const path = `${distInfo}/${name}`;
    const size = files.find((file) => file.path === path)?.size ?? 0;
    if (size > LIMITS.metadataBytes)
      throw new TpdmError(
        "limit",
        `the ${name} of ${fileName} is over the limit of ${byteSize(LIMITS.metadataBytes)}`,
      );
    return size > 0 ? readFileSync(`${root}/${path}`, "utf8") : "";
  };
  const wheel = parseHeaders(read("WHEEL")).fields;
  const format = wheel.get("wheel-version")?.[0] ?? "1.0";
  if (Number.parseInt(format, 10) > 1) {
    throw new TpdmError(
      "bad-archive",
      `${fileName} has wheel format ${format}, but tpdm installs only format 1`,
    );
  }
  const { name, version } = parseMetadata(read("METADATA"));
  const isData = ({ path }: UnpackedFile): boolean => /^[^/]+-[^/]+\.data\//.test(path);
  const isBookkeeping = ({ path }: UnpackedFile): boolean =>
    path.startsWith(`${distInfo}/`) && BOOKKEEPING.test(path.slice(distInfo.length + 1));
  const plain = files.filter((file) => !isData(file) && !isBookkeeping(file));
  const folders = new Set<string>();
  for (const { path } of plain) {
    if (folders.has(parentOf(path))) continue;
    for (let at = path.indexOf("/"); at > 0; at = path.indexOf("/", at + 1)) folders.add(path.slice(0, at));
  }
  return {
    fileName,
    distInfo,
    name,
    version,
    isPure: wheel.get("root-is-purelib")?.[0]?.toLowerCase() === "true",
    entryPoints: read("entry_points.txt"),
    mtime,
    paths: plain.map(({ path }) => path),
    sizes: plain.map(({ size }) => size),
    folders: [...folders],
    record: Buffer.from(plain.map(formatRecordRow).join("")),
    data: files.filter(isData),
  };
}
