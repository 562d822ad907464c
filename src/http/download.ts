/** Downloads a file to disk. A download that breaks off resumes with a range request. */

import { closeSync, ftruncateSync, openSync, renameSync, rmSync, statSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { explainSystemError } from "../support/errors.js";
import { readPart } from "../support/files.js";
import { hashFile } from "../support/hash.js";
import type { RunningHash } from "../support/runtime/sha256.js";
import type { HttpClient, Sink } from "./client.js";
import { type Coding, codingsOf, decodeFile, isGzip } from "./encoding.js";
import type { ResponseHead } from "./exchange.js";
import { codedError, networkError, statusError } from "./failures.js";

export interface DownloadRequest {
  readonly url: string;
  /** The file's name, whose ending says whether the file is itself compressed. */
  readonly name: string;
  /** Where to write it. Its directory must exist. */
  readonly path: string;
  readonly startHash: () => RunningHash;
  /** The digest that the file should have, in lower-case hex. The caller reports a mismatch. */
  readonly expected: string | undefined;
  /** Told of the bytes received so far, and of their total if known. The count falls if a download restarts. */
  readonly onProgress?: ((received: number, total: number | undefined) => void) | undefined;
  readonly watcher?: FileWatcher | undefined;
}

/** Follows the file on disk, in order to read it before it is whole. */
export interface FileWatcher {
  /** The file is about to be written from its first byte. `size` is what it will have, if the bytes are final. */
  onStart(path: string, size: number | undefined): void;
  /** So many bytes are on disk. They stay as they are unless the file starts again. */
  onGrowth(received: number): void;
}

export interface Downloaded {
  readonly digest: string;
  readonly size: number;
}

interface Received extends Downloaded {
  readonly codings: readonly Coding[];
  readonly wasResumed: boolean;
}

export async function downloadFile(http: HttpClient, request: DownloadRequest): Promise<Downloaded> {
  let received = await receive(http, request, true);
  // The parts may belong to different files, if the server replaced it and ignores If-Range.
  if (received.wasResumed && request.expected && received.digest !== request.expected)
    received = await receive(http, request, false);
  if (received.codings.length === 0 || received.digest === request.expected) return received;
  await decodeInPlace(request, received.codings).catch((error: unknown) => {
    throw http.tokens.hideInError(networkError(request.url, explainSystemError(error)));
  });
  return { digest: hashFile(request.path, request.startHash()), size: statSync(request.path).size };
}

async function receive(http: HttpClient, request: DownloadRequest, mayResume: boolean): Promise<Received> {
  const file = new PartialFile(request, mayResume);
  try {
    return await http.stream(request.url, { attemptHeaders: () => file.requestHeaders() }, (head) =>
      file.open(head),
    );
  } finally {
    file.close();
  }
}

/** The file and its running hash, which last from one attempt to the next. */
class PartialFile {
  private readonly descriptor: number;
  private hash: RunningHash;
  private size = 0;
  private total: number | undefined;
  /** Identifies the version of the file that the bytes so far belong to. */
  private validator: string | undefined;
  private codings: Coding[] = [];

  constructor(
    private readonly request: DownloadRequest,
    private mayResume: boolean,
  ) {
    this.hash = request.startHash();
    this.descriptor = this.onDisk(() => openSync(request.path, "w"));
  }

  /** Compression in transit need not give the same bytes twice, so an encoded download starts over. */
  private get canResume(): boolean {
    const isCheckable = this.validator !== undefined || this.request.expected !== undefined;
    return this.mayResume && this.size > 0 && this.codings.length === 0 && isCheckable;
  }

  requestHeaders(): Record<string, string> {
    const headers = { "accept-encoding": "identity" };
    if (!this.canResume) return headers;
    return {
      ...headers,
      range: `bytes=${this.size}-`,
      ...(this.validator && { "if-range": this.validator }),
    };
  }

  open(head: ResponseHead): Sink<Received> {
    const wasResumed = this.canResume && head.status !== 200;
    if (wasResumed) this.continueWith(head);
    else this.restartWith(head);
    const start = this.size;
    this.request.onProgress?.(this.size, this.total);
    return {
      write: (chunk) => this.write(chunk),
      hasAdvanced: () => wasResumed && this.size > start,
      end: () => {
        // A server may send less of a range than was asked for.
        if (wasResumed && this.size < (this.total ?? 0)) throw codedError("HTTP_CUT_SHORT");
        // An earlier attempt may have written more.
        this.onDisk(() => ftruncateSync(this.descriptor, this.size));
        return { digest: this.hash.digest("hex"), size: this.size, codings: this.codings, wasResumed };
      },
    };
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private restartWith(head: ResponseHead): void {
    if (head.status !== 200) throw statusError(this.request.url, head.status);
    this.hash = this.request.startHash();
    this.size = 0;
    this.total = Number(head.header("content-length")) || undefined;
    this.validator = validatorOf(head);
    this.codings = codingsOf(head);
    this.request.watcher?.onStart(this.request.path, this.codings.length === 0 ? this.total : undefined);
  }

  private continueWith(head: ResponseHead): void {
    const [, start, total] = /^bytes (\d+)-\d+\/(\d+)$/.exec(head.header("content-range") ?? "") ?? [];
    const isSameFile =
      Number(total) === (this.total ?? Number(total)) &&
      (validatorOf(head) ?? this.validator) === this.validator;
    if (head.status === 206 && Number(start) === this.size && isSameFile && codingsOf(head).length === 0) {
      this.total = Number(total);
      return;
    }
    this.mayResume = false;
    throw codedError("HTTP_RESUME_REFUSED");
  }

  private write(chunk: Buffer): void {
    this.hash.update(chunk);
    this.onDisk(() => {
      for (let done = 0; done < chunk.length; )
        done += writeSync(this.descriptor, chunk, done, chunk.length - done, this.size + done);
    });
    this.size += chunk.length;
    this.request.watcher?.onGrowth(this.size);
    this.request.onProgress?.(this.size, this.total);
  }

  private onDisk<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw explainSystemError(error, `${dirname(this.request.path)} to download ${this.request.name}`);
    }
  }
}

/** `If-Range` takes no weak ETag. */
function validatorOf(head: ResponseHead): string | undefined {
  const etag = head.header("etag");
  return etag && !etag.startsWith("W/") ? etag : head.header("last-modified");
}

/**
 * `Content-Encoding: gzip` has two meanings. A gateway has compressed the file in transit, or a server merely
 * labels a `.tar.gz` with it. In the second case, decoding would leave a bare tar, so the file stays as it is.
 */
async function decodeInPlace(
  { path, name, url }: DownloadRequest,
  codings: readonly Coding[],
): Promise<void> {
  const decoded = `${path}.decoded`;
  try {
    for (const coding of codings) {
      const start = readPart(path, 2);
      if (!(await decodeFile(coding, { path, start, url }, decoded))) return;
      if (/\.t?gz$/i.test(name) && isGzip(start) && !isGzip(readPart(decoded, 2))) return;
      renameSync(decoded, path);
    }
  } finally {
    rmSync(decoded, { force: true });
  }
}
