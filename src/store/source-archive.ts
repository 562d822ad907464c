/** Unpacks source distributions. */
import { createReadStream, mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { extract, type ReadEntry } from "tar";
import type { Variables } from "../support/environment.js";
import { errorMessage, TpdmError } from "../support/errors.js";
import { isFolder, listFolder } from "../support/files.js";
import { LIMITS } from "../support/limits.js";
import { capture, lastLines } from "../support/process.js";
import { explainUnpacking, extractZip, safePath } from "./unpack.js";
import { checkArchiveLimits, damaged, withZip } from "./zip.js";

// Node has neither bzip2 nor xz, and a build needs a Python anyway.
const DECOMPRESS = `import importlib, sys
with importlib.import_module(sys.argv[1]).open(sys.argv[2]) as source, open(sys.argv[3], "wb") as target:
    while target.write(source.read(1 << 20)) and target.tell() <= ${LIMITS.unpackedBytes}:
        pass`;

export interface ArchiveTools {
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
  if (/\.zip$/i.test(fileName)) {
    await withZip(archive, fileName, (zip) =>
      extractZip(zip, fileName, root, { mtime: Date.now() / 1000, verified: false }),
    ).catch((error: unknown) => {
      throw explainUnpacking(error, fileName);
    });
  } else if (/\.(bz2|tbz2?|xz|txz)$/i.test(fileName)) {
    const plain = join(destination, "source.tar");
    const args = ["-I", "-c", DECOMPRESS, /xz$/i.test(fileName) ? "lzma" : "bz2", archive, plain];
    const { exitCode, output } = await capture(await tools.python(), args, { env: tools.env });
    if (exitCode !== 0)
      throw new TpdmError("bad-archive", `cannot unpack ${fileName}: ${lastLines(output, 1)}`);
    checkArchiveLimits(fileName, 0, statSync(plain).size);
    await extractTar(plain, fileName, root);
  } else await extractTar(archive, fileName, root);
  const top = listFolder(root);
  return top.length === 1 && isFolder(join(root, top[0] as string)) ? join(root, top[0] as string) : root;
}

async function extractTar(archive: string, fileName: string, root: string): Promise<void> {
  let entries = 0;
  let bytes = 0;
  let failure: unknown;
  const refusal = new AbortController();
  const unpack = extract({
    cwd: root,
    preserveOwner: false,
    filter(path, { size }) {
      try {
        bytes += size;
        checkArchiveLimits(fileName, ++entries, bytes);
        if (!/^\.\/?$/.test(path)) safePath(path, fileName);
      } catch (error) {
        failure ??= error;
        refusal.abort();
      }
      return failure === undefined;
    },
    // tar skips a device, or a link that leads outside, and says so in a warning; any other is a loss of data.
    onwarn(code, message, data) {
      const explained = explainUnpacking(data, fileName);
      const isLink = /Link$/.test((data.entry as ReadEntry | undefined)?.type ?? "");
      if (isLink || code === "TAR_ENTRY_INFO" || code === "TAR_ENTRY_UNSUPPORTED") return;
      failure ??= explained instanceof TpdmError ? explained : damaged(fileName, message);
    },
  });
  await pipeline(createReadStream(archive), unpack, { signal: refusal.signal }).catch((error: unknown) => {
    failure ??= damaged(fileName, errorMessage(error));
  });
  if (failure) throw failure;
}
