/**
 * Caches index pages on disk. A file holds the length and checksum of a JSON head, then the head, then the packed
 * releases. The releases have a checksum for each block, so that a lock reads only the few blocks that it needs.
 */
import { closeSync, openSync, readSync } from "node:fs";
import type { Freshness } from "../http/freshness.js";
import type { Store } from "../store/store.js";
import { checksumBlocks, checksumBytes } from "../support/checksum.js";
import { explainSystemError, TpdmError } from "../support/errors.js";
import { isMissing, writeAtomic } from "../support/files.js";
import { LIMITS } from "../support/limits.js";
import { holdsCredentials } from "../support/redact.js";
import type { PackedListing } from "./listing.js";

export interface CachedPage extends PackedListing {
  readonly freshness: Freshness;
  /** The digest of the response, so that an unchanged page is not stored again. It may be empty. */
  readonly digest: string;
  readonly apiVersion: string;
}

interface Head extends Omit<CachedPage, "read"> {
  /** A checksum for each block. Stored pages have this key, so it keeps its name. */
  readonly seals: readonly number[];
}

const PREFIX_BYTES = 8;
const BLOCK_BYTES = 4096;
/** Most heads fit in it. It serves one page after another. */
const headBuffer: Buffer = Buffer.allocUnsafeSlow(2 ** 14);
/**
 * The first read takes only the newest release. A later one ends at the release that is wanted, since older ones are
 * wanted next. It has at least this size, which doubles with each read.
 */
const WINDOW_BYTES = 2 * BLOCK_BYTES;
const LARGEST_WINDOW_BYTES = 32 * BLOCK_BYTES;

/** Undefined if it is absent or damaged. */
export function readCachedPage(store: Store, path: string): CachedPage | undefined {
  let descriptor = -1;
  let isKept = false;
  try {
    descriptor = openSync(path, "r");
    const found = readHead(descriptor);
    if (!found) return undefined;
    const { head, bodyStart } = found;
    const size = head.index.ends.at(-1) ?? 0;
    let window: Buffer = Buffer.alloc(0);
    let windowStart = size;
    let reach = 0;
    const load = (start: number, end: number): boolean => {
      const first = Math.floor(Math.max(0, Math.min(start, end - reach)) / BLOCK_BYTES);
      const length = Math.min(size, Math.ceil(end / BLOCK_BYTES) * BLOCK_BYTES) - first * BLOCK_BYTES;
      const data = readAt(descriptor, bodyStart + first * BLOCK_BYTES, length);
      if (
        data.length < length ||
        checksumBlocks(data, BLOCK_BYTES).some((sum, i) => sum !== head.seals[first + i])
      )
        return false;
      reach = Math.min(2 * reach || WINDOW_BYTES, LARGEST_WINDOW_BYTES);
      window = data;
      windowStart = first * BLOCK_BYTES;
      return true;
    };
    // Another process may replace the file, so it either stays open or is read whole. Reading the newest
    // release, which is the likeliest to be wanted, also shows whether the file is cut short.
    isKept = size > WINDOW_BYTES && store.keepOpen(descriptor);
    if (!load(isKept ? (head.index.ends.at(-2) ?? 0) : 0, size)) return undefined;
    const read = (start: number, end: number): Buffer => {
      if (start < windowStart || end > windowStart + window.length) {
        store.checkOpen();
        if (!load(start, end)) throw discardDamaged(store, path);
      }
      return window.subarray(start - windowStart, end - windowStart);
    };
    return {
      freshness: head.freshness,
      digest: head.digest,
      apiVersion: head.apiVersion,
      index: head.index,
      read,
    };
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw explainSystemError(error, path);
  } finally {
    if (descriptor >= 0 && !isKept) closeSync(descriptor);
  }
}

/** Returns whether the page was stored. A page is not stored if its links repeat the credentials. */
export function writeCachedPage(store: Store, path: string, { read, ...page }: CachedPage): boolean {
  const body = read(0, page.index.ends.at(-1) ?? 0);
  const head = Buffer.from(
    JSON.stringify({ ...page, seals: checksumBlocks(body, BLOCK_BYTES) } satisfies Head),
  );
  if ([head, body].some(jsonHoldsCredentials)) return false;
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt32LE(checksumBytes(head), prefix.writeUInt32LE(head.length));
  store.write(() => writeAtomic(path, [prefix, head, body]));
  return true;
}

/** A server may have written any character of a link as a JSON escape. */
function jsonHoldsCredentials(json: Buffer): boolean {
  if (!json.includes("@") && !json.includes("\\u0040")) return false;
  return holdsCredentials(
    json.toString().replace(/\\(\/|u[\da-fA-F]{4})/g, (text) => JSON.parse(`"${text}"`) as string),
  );
}

function readHead(descriptor: number): { head: Head; bodyStart: number } | undefined {
  let data = headBuffer.subarray(0, readSync(descriptor, headBuffer, 0, headBuffer.length, 0));
  if (data.length < PREFIX_BYTES || data.readUInt32LE(0) > LIMITS.pageBytes) return undefined;
  const bodyStart = PREFIX_BYTES + data.readUInt32LE(0);
  if (bodyStart > data.length) data = readAt(descriptor, 0, bodyStart);
  if (checksumBytes(data.subarray(PREFIX_BYTES, bodyStart)) !== data.readUInt32LE(4)) return undefined;
  return { head: JSON.parse(data.toString("utf8", PREFIX_BYTES, bodyStart)) as Head, bodyStart };
}

function readAt(descriptor: number, position: number, length: number): Buffer {
  const buffer = Buffer.allocUnsafe(length);
  return buffer.subarray(0, readSync(descriptor, buffer, 0, length, position));
}

/** What was read of the page is in use by now, so it is too late to fetch it again. */
function discardDamaged(store: Store, path: string): TpdmError {
  store.discard(path);
  return new TpdmError("cache", `the cached page ${path} is damaged, and has been deleted`, {
    hint: "run the command again",
  });
}
