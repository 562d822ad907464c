/** Gets a file onto the disk and checks its hash. */

import { resolve } from "node:path";
import type { HttpClient } from "../http/client.js";
import { downloadFile, type FileWatcher } from "../http/download.js";
import { withoutQuery } from "../http/failures.js";
import { parseLink } from "../standards/link.js";
import type { Archive, Store } from "../store/store.js";
import { TpdmError } from "../support/errors.js";
import { type Reporter, reportDownload } from "../support/events.js";
import { statIfExists } from "../support/files.js";
import { hashFile, startHashLike } from "../support/hash.js";
import type { RunningHash } from "../support/runtime/sha256.js";

export interface RemoteFile {
  readonly name: string;
  /** On the web, or `file:`. */
  readonly url: string;
  /** `algorithm:hex`, or empty if none is known. */
  readonly hash: string;
  /** In bytes, where the lockfile records it. */
  readonly size?: number | undefined;
}

export interface DownloadTools {
  readonly http: HttpClient;
  readonly store: Store;
  readonly reporter: Reporter;
  /** What relative paths start from. */
  readonly root: string;
}

/** The path of a `file:` URL; undefined for any other. */
export function localPath(url: string, root: string): string | undefined {
  const link = url.startsWith("file:") ? parseLink(url) : undefined;
  return link?.kind === "path" ? resolve(root, link.path) : undefined;
}

/** An unknown size, on either side, passes. */
export function checkSize(
  { name, size }: Pick<RemoteFile, "name" | "size">,
  actual: number | undefined,
): void {
  if (size === undefined || actual === undefined || size === actual) return;
  throw new TpdmError(
    "hash-mismatch",
    `${name} has ${actual} bytes, but the lockfile gives its size as ${size}`,
    {
      hint: "the lockfile was edited or damaged; lock again",
    },
  );
}

/** A local file is used in place, without a copy. */
export async function download(
  file: RemoteFile,
  { http, store, root, reporter }: DownloadTools,
  watcher?: FileWatcher,
): Promise<Archive> {
  const algorithm = file.hash.split(":")[0] || "sha256";
  const startHash = (): RunningHash => {
    const hash = startHashLike(file.hash || algorithm);
    if (hash) return hash;
    throw new TpdmError(
      "invalid-hash",
      `${file.name} is locked with the unknown hash algorithm "${algorithm}"`,
    );
  };
  const finish = (path: string, digest: string, size: number): Archive => {
    const hash = `${algorithm}:${digest}`;
    if (file.hash && file.hash.toLowerCase() !== hash) {
      throw new TpdmError("hash-mismatch", `${file.name} does not match its hash`, {
        detail: `expected ${file.hash}\nreceived ${hash}\nfrom     ${http.tokens.hide(withoutQuery(file.url))}`,
        hint: "the file is damaged or was replaced; if you trust the new one, run `tpdm lock --refresh`",
      });
    }
    checkSize(file, size);
    return { path, fileName: file.name, hash, size, verified: file.hash !== "" };
  };

  const local = localPath(file.url, root);
  if (local) {
    const stats = statIfExists(local);
    if (!stats?.isFile()) throw new TpdmError("not-found", `the file ${local} does not exist`);
    return finish(local, hashFile(local, startHash()), stats.size);
  }

  const path = store.temporaryPath();
  const expected = file.hash.split(":")[1]?.toLowerCase();
  const { digest, size } = await reportDownload(
    reporter,
    file.name.replace(/^([^-]+)-([^-]+)-.*\.whl$/, "$1 $2"),
    (onProgress) =>
      downloadFile(http, { url: file.url, name: file.name, path, startHash, expected, onProgress, watcher }),
  );
  return finish(path, digest, size);
}
