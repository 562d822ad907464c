/**
 * Unpacks a wheel and writes its manifest. Nothing here touches the store, so it can run on any thread.
 *
 * Several threads may be given the same job. Each claims the next run of entries from a counter in shared memory, and
 * the one that ends the last run writes the manifest.
 */
import { closeSync, futimesSync, openSync, readFileSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { crc32 } from "node:zlib";
import { IS_WINDOWS } from "../support/environment.js";
import { errorCode, explainSystemError, TpdmError } from "../support/errors.js";
import { listFolder, makeFolders } from "../support/files.js";
import { type RunningHash, sha256Digest, startSha256 } from "../support/runtime/sha256.js";
import { describeWheel } from "./describe-wheel.js";
import { type UnpackedFile, writeManifest } from "./manifest.js";
import { FINISHED, NEXT, stopUnpacking, type UnpackJob, waitForArrival } from "./unpack-job.js";
import { damaged, withZip, type ZipEntry, type ZipFile } from "./zip.js";

/** A file of an archive, and its position among the others. */
interface Member {
  readonly entry: ZipEntry;
  readonly path: string;
  readonly position: number;
}

interface Run {
  readonly members: Member[];
  bytes: number;
}

type Extracted = UnpackedFile & Pick<Member, "position">;

/** No file system allows a longer path. */
const LONGEST_PATH = 4096;
const DATA_SCRIPT = /^[^/]+\.data\/scripts\//;
/** A run ends once it has this many files, or this much content. */
const RUN = { files: 100, bytes: 2 ** 21 };

export async function unpackWheel(job: UnpackJob): Promise<void> {
  const { archive, fileName, destination, mtime, size, ending } = job;
  const growing = ending && { size, ending, waitFor: (bytes: number) => waitForArrival(job, bytes) };
  const root = `${destination}/files`;
  try {
    const files = await withZip(archive, fileName, (zip) => extractShare(zip, root, job), { growing });
    if (!files) return;
    const manifest = describeWheel(fileName, root, files, mtime);
    writeManifest(destination, { ...manifest, archiveSize: size });
  } catch (error) {
    stopUnpacking(job);
    throw explainUnpacking(error, fileName);
  }
}

/** Returns all of the wheel's files if this thread was the last to finish. */
async function extractShare(zip: ZipFile, root: string, job: UnpackJob): Promise<UnpackedFile[] | undefined> {
  const { fileName, destination, control } = job;
  const members = listMembers(zip, fileName);
  const runs = job.threads > 1 ? divide(members) : [{ members, bytes: 0 }];
  // No thread should be left alone with a large file at the end. A download, though, must be followed in order.
  if (!job.ending) runs.sort((a, b) => b.bytes - a.bytes);
  const extract = createExtractor(zip, fileName, root, job);
  const files: Extracted[] = [];
  let count = 0;
  let last = -1;
  for (let next = Atomics.add(control, NEXT, 1); next < runs.length; next = Atomics.add(control, NEXT, 1)) {
    for (const member of (runs[next] as Run).members) files.push(await extract(member));
    count++;
    last = next;
  }
  if (count === 0) return undefined;
  if (count === runs.length) return inOrder(files);
  // Threads share only memory of a fixed size, so their lists go through files.
  writeFileSync(`${destination}/share-${last}`, JSON.stringify(files));
  if (Atomics.add(control, FINISHED, count) + count < runs.length) return undefined;
  const shares = listFolder(destination)
    .filter((name) => name.startsWith("share-"))
    .map((name) => `${destination}/${name}`);
  const all = shares.flatMap((path) => JSON.parse(readFileSync(path, "utf8")) as Extracted[]);
  for (const path of shares) rmSync(path);
  return inOrder(all);
}

function inOrder(files: Extracted[]): UnpackedFile[] {
  return files.sort((a, b) => a.position - b.position).map(({ path, hash, size }) => ({ path, hash, size }));
}

function divide(members: Member[]): Run[] {
  // On some file systems two such names are one file, and the threads' order must not decide its content.
  if (new Set(members.map(({ path }) => path.normalize().toLowerCase())).size < members.length)
    return [{ members, bytes: 0 }];
  const runs: Run[] = [{ members: [], bytes: 0 }];
  for (const member of members) {
    let run = runs.at(-1) as Run;
    if (run.members.length >= RUN.files || run.bytes >= RUN.bytes) {
      run = { members: [], bytes: 0 };
      runs.push(run);
    }
    run.members.push(member);
    run.bytes += member.entry.size;
  }
  return runs;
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

type ExtractOptions = Pick<UnpackJob, "mtime" | "verified">;

export async function extractZip(
  zip: ZipFile,
  label: string,
  root: string,
  options: ExtractOptions,
): Promise<void> {
  const members = listMembers(zip, label);
  const extract = createExtractor(zip, label, root, options);
  for (const member of members) await extract(member);
}

function createExtractor(
  zip: ZipFile,
  label: string,
  root: string,
  { mtime, verified }: ExtractOptions,
): (member: Member) => Promise<Extracted> {
  const folders = new Set([""]);
  const needFolder = (folder: string): void => {
    if (folders.has(folder)) return;
    needFolder(parentOf(folder));
    makeFolders(`${root}/${folder}`);
    folders.add(folder);
  };
  makeFolders(root);
  return async ({ entry, path, position }) => {
    needFolder(parentOf(path));
    const mode = entry.executable || DATA_SCRIPT.test(path) ? 0o777 : 0o666;
    const descriptor = openSync(`${root}/${path}`, "w", mode);
    try {
      const digest = await copyEntry(zip, entry, descriptor, verified ? undefined : label);
      futimesSync(descriptor, mtime, mtime);
      return { path, hash: `sha256=${digest}`, size: entry.size, position };
    } finally {
      closeSync(descriptor);
    }
  };
}

/** Where each file goes. One that is listed twice with the same content counts once. */
function listMembers(zip: ZipFile, label: string): Member[] {
  const seen = new Map<string, ZipEntry>();
  const members: Member[] = [];
  for (const entry of zip.entries) {
    if (entry.name.endsWith("/")) continue;
    const path = safePath(entry.name, label);
    if (path.length > LONGEST_PATH) throw damaged(label, `the name of ${path.slice(0, 60)}... is too long`);
    const twin = seen.get(path);
    if (twin && (twin.crc !== entry.crc || twin.size !== entry.size))
      throw damaged(label, `it holds two different files named ${path}`);
    if (twin) continue;
    seen.set(path, entry);
    members.push({ entry, path, position: members.length });
  }
  return members;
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
