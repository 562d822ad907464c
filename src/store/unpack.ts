/** Unpacks a wheel and describes it. Nothing here touches the store, so it can run on any thread. */
import * as crypto from "node:crypto";
import { closeSync, futimesSync, openSync, readFileSync, writeFileSync, writeSync } from "node:fs";
import * as zlib from "node:zlib";
import { parseHeaders, parseMetadata } from "../standards/metadata.js";
import { formatRecordRow } from "../standards/record.js";
import { IS_WINDOWS } from "../support/environment.js";
import { errorCode, explainSystemError, TpdmError } from "../support/errors.js";
import { makeFolders } from "../support/files.js";
import { LIMITS } from "../support/limits.js";
import { byteSize } from "../support/words.js";
import { findMetadataPath, type Manifest, type UnpackedFile } from "./manifest.js";
import { damaged, withZip, type ZipEntry, type ZipFile } from "./zip.js";

export interface UnpackJob {
  readonly archive: string;
  readonly fileName: string;
  /** An empty folder, which gets `files/` and `manifest.json`. */
  readonly destination: string;
  /** The archive as a whole matched a hash, so its checksums can tell nothing more. */
  readonly verified: boolean;
}

/** The installer writes these itself. */
const BOOKKEEPING = /^(RECORD(\.jws|\.p7s)?|INSTALLER|REQUESTED|direct_url\.json)$/;
/** No file system takes more. */
const LONGEST_PATH = 4096;
const BATCH_BYTES = 2 ** 19;
const DATA_SCRIPT = /^[^/]+\.data\/scripts\//;

export async function unpackWheel({ archive, fileName, destination, verified }: UnpackJob): Promise<void> {
  try {
    await withZip(archive, fileName, async (zip) => {
      // In the past, so that an edit in this very second still changes it; even, since FAT keeps no odd ones.
      const mtime = Math.floor(Date.now() / 2000) * 2 - 2;
      const files = await extractZip(zip, fileName, `${destination}/files`, { mtime, verified });
      writeFileSync(
        `${destination}/manifest.json`,
        JSON.stringify(describe(fileName, `${destination}/files`, files, mtime)),
      );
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
  for (const batch of inBatches([...paths.keys()])) {
    const contents = batch.length > 1 ? zip.readTogether(batch) : undefined;
    for (const [i, entry] of batch.entries()) {
      const path = paths.get(entry) as string;
      needFolder(parentOf(path));
      const descriptor = openSync(
        `${root}/${path}`,
        "w",
        entry.executable || DATA_SCRIPT.test(path) ? 0o777 : 0o666,
      );
      try {
        const content = contents?.[i];
        if (content) writeFully(descriptor, content);
        const digest = content
          ? digestOf(content)
          : await copyEntry(zip, entry, descriptor, verified ? undefined : label);
        futimesSync(descriptor, mtime, mtime);
        files.push({ path, hash: `sha256=${digest}`, size: entry.size });
      } finally {
        closeSync(descriptor);
      }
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

/** Runs of small entries. A large one is a run of its own. */
function* inBatches(entries: readonly ZipEntry[]): Generator<ZipEntry[]> {
  let batch: ZipEntry[] = [];
  let bytes = 0;
  for (const entry of entries) {
    const size = Math.max(entry.size, entry.compressedSize);
    if (bytes + size > BATCH_BYTES && batch.length > 0) {
      yield batch;
      [batch, bytes] = [[], 0];
    }
    batch.push(entry);
    bytes += size;
  }
  yield batch;
}

/** Returns the digest. With the archive's `label`, the entry's checksum is checked too. */
async function copyEntry(
  zip: ZipFile,
  entry: ZipEntry,
  descriptor: number,
  label: string | undefined,
): Promise<string> {
  // Node has had `crc32` since 20.15.
  const crc32 = label === undefined ? undefined : (zlib as Partial<typeof zlib>).crc32;
  const hash = crypto.createHash("sha256");
  let crc = 0;
  const write = (chunk: Buffer): void => {
    hash.update(chunk);
    if (crc32 && chunk.length > 0) crc = crc32(chunk, crc);
    writeFully(descriptor, chunk);
  };
  if (zip.isLarge(entry)) await zip.stream(entry, write);
  else write(zip.read(entry));
  if (label && crc32 && crc !== entry.crc) throw damaged(label, `${entry.name} fails its checksum`);
  return hash.digest("base64url");
}

function writeFully(descriptor: number, content: Buffer): void {
  for (let done = 0; done < content.length; ) done += writeSync(descriptor, content, done);
}

/** `hash`, which makes no stream object, has been there since Node 20.12. */
function digestOf(content: Buffer): string {
  return (
    (crypto as Partial<typeof crypto>).hash?.("sha256", content, "base64url") ??
    crypto.createHash("sha256").update(content).digest("base64url")
  );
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
    throw new TpdmError("bad-archive", `${fileName} has wheel format ${format}, and tpdm installs format 1`);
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
    record: plain.map(formatRecordRow).join(""),
    data: files.filter(isData),
  };
}
