/** Unpacks source distributions. The format is known by the content, because an address need not end in a file name. */
import { closeSync, createReadStream, mkdirSync, openSync, readSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { extract, type ReadEntry } from "tar";
import type { Variables } from "../support/environment.js";
import { errorMessage, TpdmError } from "../support/errors.js";
import type { Reporter } from "../support/events.js";
import { isFolder, listFolder } from "../support/files.js";
import { LIMITS } from "../support/limits.js";
import { capture, lastLines } from "../support/process.js";
import { type ArchiveLink, createLinks } from "./archive-links.js";
import { explainUnpacking, extractZip, safePath } from "./unpack.js";
import { checkArchiveLimits, damaged, withZip } from "./zip.js";

// Node has neither bzip2 nor xz, and a build needs a Python anyway.
const DECOMPRESS = `import importlib, sys
with importlib.import_module(sys.argv[1]).open(sys.argv[2]) as source, open(sys.argv[3], "wb") as target:
    while target.write(source.read(1 << 20)) and target.tell() <= ${LIMITS.unpackedBytes}:
        pass`;

/** The first bytes of each format that is not tar or gzip. Those two are the tar library's to tell apart. */
const SIGNATURES = [
  ["zip", /^PK[^\w .-]{2}/],
  ["bz2", /^BZh\d/],
  ["lzma", /^(\xfd7zXZ|\]\0\0)/],
] as const;
const LONGEST_LINK = 4096;
const PACKERS_CLUTTER = /^(__MACOSX$|\._|\.DS_Store$)/;

export interface ArchiveTools {
  readonly reporter: Reporter;
  readonly env: Variables;
  python(): Promise<string>;
}

/** Returns the root of the source tree: the one folder in the archive, if it has just one. */
export async function extractSource(
  archive: string,
  fileName: string,
  destination: string,
  tools: ArchiveTools,
): Promise<string> {
  const root = join(destination, "source");
  mkdirSync(root, { recursive: true });
  const format = formatOf(archive);
  try {
    const links =
      format === "zip"
        ? await extractSourceZip(archive, fileName, root)
        : await extractTar(
            format ? await decompress(archive, fileName, format, destination, tools) : archive,
            fileName,
            root,
          );
    for (const { path, target } of createLinks(root, links)) {
      const message = `${fileName}: the link ${path} is left out, because ${JSON.stringify(target)} is not a valid target inside the archive`;
      tools.reporter({ kind: "warning", message });
    }
  } catch (error) {
    throw explainUnpacking(error, fileName);
  }
  const top = listFolder(root).filter((name) => !PACKERS_CLUTTER.test(name));
  return top.length === 1 && isFolder(join(root, top[0] as string)) ? join(root, top[0] as string) : root;
}

function formatOf(archive: string): (typeof SIGNATURES)[number][0] | undefined {
  const start = Buffer.alloc(6);
  const descriptor = openSync(archive, "r");
  try {
    readSync(descriptor, start);
  } finally {
    closeSync(descriptor);
  }
  return SIGNATURES.find(([, signature]) => signature.test(start.toString("latin1")))?.[0];
}

/** Returns the path of the plain tar file. */
async function decompress(
  archive: string,
  fileName: string,
  module: string,
  destination: string,
  tools: ArchiveTools,
): Promise<string> {
  const plain = join(destination, "source.tar");
  const args = ["-I", "-c", DECOMPRESS, module, archive, plain];
  const { exitCode, output } = await capture(await tools.python(), args, { env: tools.env });
  if (exitCode !== 0)
    throw new TpdmError("bad-archive", `cannot unpack ${fileName}: ${lastLines(output, 1)}`);
  checkArchiveLimits(fileName, 0, statSync(plain).size);
  return plain;
}

/** Returns the links, which are still to be created. */
function extractSourceZip(archive: string, fileName: string, root: string): Promise<ArchiveLink[]> {
  return withZip(archive, fileName, async (zip) => {
    await extractZip(zip, fileName, root, { mtime: Date.now() / 1000, verified: false });
    return zip.entries
      .filter(({ isLink, name, size }) => isLink && !name.endsWith("/") && size <= LONGEST_LINK)
      .map((entry) => {
        const path = safePath(entry.name, fileName);
        rmSync(join(root, path), { force: true });
        return { path, target: zip.read(entry).toString(), isHard: false };
      });
  });
}

/** Returns the links, which are still to be created. */
async function extractTar(archive: string, fileName: string, root: string): Promise<ArchiveLink[]> {
  const links: ArchiveLink[] = [];
  let entries = 0;
  let bytes = 0;
  let failure: unknown;
  const refusal = new AbortController();
  const unpack = extract({
    cwd: root,
    preserveOwner: false,
    filter(path, entry) {
      const { size, type, linkpath = "" } = entry as ReadEntry;
      const isLink = type === "SymbolicLink" || type === "Link";
      try {
        bytes += size;
        checkArchiveLimits(fileName, ++entries, bytes);
        if (isLink) links.push({ path: safePath(path, fileName), target: linkpath, isHard: type === "Link" });
        else if (!/^\.\/?$/.test(path)) safePath(path, fileName);
      } catch (error) {
        failure ??= error;
        refusal.abort();
      }
      return failure === undefined && !isLink;
    },
    // tar skips a device and says so in a warning. Any other warning means that data was lost.
    onwarn(code, message, data) {
      const explained = explainUnpacking(data, fileName);
      if (code === "TAR_ENTRY_INFO" || code === "TAR_ENTRY_UNSUPPORTED") return;
      failure ??= explained instanceof TpdmError ? explained : damaged(fileName, message);
    },
  });
  await pipeline(createReadStream(archive), unpack, { signal: refusal.signal }).catch((error: unknown) => {
    failure ??= damaged(fileName, errorMessage(error));
  });
  if (failure) throw failure;
  return links;
}
