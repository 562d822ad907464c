/** Unpacks source distributions. */
import { createReadStream, mkdirSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { extract } from "tar";
import type { Variables } from "../support/environment.js";
import { errorMessage, explainSystemError, TpdmError } from "../support/errors.js";
import { isFolder, listFolder } from "../support/files.js";
import { capture, lastLines } from "../support/process.js";
import { extractZip, safePath } from "./unpack.js";
import { checkArchiveLimits, damaged, withZip } from "./zip.js";

// Node has neither bzip2 nor xz, and a build needs a Python anyway.
const DECOMPRESS = `import bz2, lzma, shutil, sys
with (lzma if sys.argv[1] == "xz" else bz2).open(sys.argv[2]) as source, open(sys.argv[3], "wb") as target:
    shutil.copyfileobj(source, target)`;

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
    );
  } else if (/\.(bz2|tbz2?|xz|txz)$/i.test(fileName)) {
    const plain = join(destination, "source.tar");
    const args = ["-I", "-c", DECOMPRESS, /xz$/i.test(fileName) ? "xz" : "bz2", archive, plain];
    const { exitCode, output } = await capture(await tools.python(), args, { env: tools.env });
    if (exitCode !== 0) throw damaged(fileName, lastLines(output, 1));
    await extractTar(plain, fileName, root);
  } else await extractTar(archive, fileName, root);
  const top = listFolder(root);
  return top.length === 1 && isFolder(join(root, top[0] as string)) ? join(root, top[0] as string) : root;
}

async function extractTar(archive: string, fileName: string, root: string): Promise<void> {
  let entries = 0;
  let bytes = 0;
  let failure: unknown;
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
      }
      return failure === undefined;
    },
    // tar skips a link that leads outside, and says so in a warning; any other warning is a loss of data.
    onwarn(code, message, data) {
      if (code === "TAR_ENTRY_INFO" || /link/i.test(message)) return;
      const explained = explainSystemError(data, `the cache to unpack ${fileName}`);
      failure ??= explained instanceof TpdmError ? explained : damaged(fileName, message);
    },
  });
  await pipeline(createReadStream(archive), unpack).catch((error: unknown) => {
    failure ??= damaged(fileName, errorMessage(error));
  });
  if (failure) throw failure;
}
