/** Reads parts of a wheel on the web with range requests. `METADATA` takes one for a small wheel, and two for most others. */
import { crc32 } from "node:zlib";
import type { HttpClient } from "../http/client.js";
import { codingsOf } from "../http/encoding.js";
import { parseWheelName } from "../standards/file-name.js";
import { normalizeName } from "../standards/name.js";
import { findMetadataPath } from "../store/manifest.js";
import {
  dataOffset,
  inflateEntry,
  LOCAL_HEADER_BYTES,
  locateDirectory,
  parseDirectory,
  TAIL_BYTES,
  type ZipEntry,
} from "../store/zip.js";
import { errorCode, TpdmError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import type { IndexFile } from "./simple-api.js";

type Wheel = Pick<IndexFile, "name" | "url" | "size">;

const AS_IT_IS = { "accept-encoding": "identity" };
/** Up to this size, a wheel's last `TAIL_BYTES` usually hold its directory and its `METADATA` too. */
const SMALL_WHEEL_BYTES = 2_000_000;
const SHORT_TAIL_BYTES = 16_000;
const CENTRAL_HEADER_BYTES = 46;

/** Undefined if only the whole wheel can tell. An origin that does not serve ranges is added to `withoutRanges`. */
export async function readRemoteMetadata(
  file: Wheel,
  http: HttpClient,
  withoutRanges: Set<string> = new Set(),
): Promise<string | undefined> {
  const origin = file.url.slice(0, file.url.indexOf("/", "https://".length));
  if (withoutRanges.has(origin)) return undefined;
  try {
    return await readInParts(file, http);
  } catch (error) {
    if (errorCode(error) === "no-ranges") withoutRanges.add(origin);
    // A range cannot be checked against a hash, so a damaged range does not prove that the release is broken.
    else if (errorCode(error) !== "bad-archive") throw error;
    return undefined;
  }
}

async function readInParts(file: Wheel, http: HttpClient): Promise<string | undefined> {
  // PyPI's network refuses ranges that count from the end, so the size must be known.
  const total = file.size ?? (await askSize(file, http));
  const tailStart = Math.max(0, total - (total <= SMALL_WHEEL_BYTES ? TAIL_BYTES : SHORT_TAIL_BYTES));
  const tail = await fetchRange(file, http, [tailStart, total], total);
  const read = async (start: number, length: number): Promise<Buffer> => {
    const end = Math.min(start + length, total);
    const known = tail.subarray(Math.max(0, start - tailStart), Math.max(0, end - tailStart));
    return start >= tailStart || length === 0
      ? known
      : Buffer.concat([await fetchRange(file, http, [start, Math.min(end, tailStart)], total), known]);
  };

  const { offset, size } = locateDirectory(tail, total, file.name);
  const lastEntries =
    offset < tailStart ? tail.subarray(0, Math.max(0, offset + size - tailStart)) : undefined;
  const entries =
    (lastEntries && entriesFromMetadataOn(lastEntries, file.name)) ??
    parseDirectory(await read(offset, size), file.name);
  const path = findMetadataPath(
    entries.map(({ name }) => name),
    file.name,
  );
  const entry = entries.find(({ name }) => name === path) as ZipEntry;
  if (Math.max(entry.size, entry.compressedSize) > LIMITS.metadataBytes) return undefined;

  const guess = await read(entry.offset, LOCAL_HEADER_BYTES + 1024 + entry.compressedSize);
  const start = dataOffset(guess, entry, file.name);
  const data =
    start + entry.compressedSize <= guess.length
      ? guess.subarray(start, start + entry.compressedSize)
      : await read(entry.offset + start, entry.compressedSize);
  const content = inflateEntry(data, entry, file.name);
  return crc32(content) === entry.crc ? content.toString() : undefined;
}

/** The last bytes of a wheel of `total` bytes, from its directory on or from further back. */
export async function readRemoteEnding(file: Wheel, total: number, http: HttpClient): Promise<Buffer> {
  const tailStart = Math.max(0, total - TAIL_BYTES);
  const tail = await fetchRange(file, http, [tailStart, total], total);
  const { offset } = locateDirectory(tail, total, file.name);
  if (offset >= tailStart) return tail;
  if (total - offset > LIMITS.metadataBytes) throw noRanges(file);
  return Buffer.concat([await fetchRange(file, http, [offset, tailStart], total), tail]);
}

/** A large wheel's directory is large too, but `METADATA` is nearly always among its last entries. */
function entriesFromMetadataOn(part: Buffer, fileName: string): ZipEntry[] | undefined {
  const suffix = ".dist-info/METADATA";
  for (let at = part.indexOf(suffix); at >= 0; at = part.indexOf(suffix, at + 1)) {
    const header = part.lastIndexOf("PK\x01\x02", at, "latin1");
    const path = part.toString("utf8", header + CENTRAL_HEADER_BYTES, at + suffix.length);
    const isOwn =
      path.split("/").length === 2 && normalizeName(path).startsWith(`${parseWheelName(fileName)?.name}-`);
    if (header >= 0 && isOwn) return parseDirectory(part.subarray(header), fileName);
  }
  return undefined;
}

function noRanges(file: Wheel): TpdmError {
  return new TpdmError("no-ranges", `${file.name} cannot be read in parts`);
}

function askSize(file: Wheel, http: HttpClient): Promise<number> {
  return http.stream(file.url, { method: "HEAD", headers: AS_IT_IS }, (head) => ({
    write: () => {},
    end() {
      const size = Number(head.header("content-length"));
      if (head.status !== 200 || !size || codingsOf(head).length > 0) throw noRanges(file);
      return size;
    },
  }));
}

function fetchRange(
  file: Wheel,
  http: HttpClient,
  [start, end]: readonly [number, number],
  total: number,
): Promise<Buffer> {
  return http.stream(file.url, { headers: { ...AS_IT_IS, range: `bytes=${start}-${end - 1}` } }, (head) => {
    const isWhole = head.status === 200 && end - start === total;
    const isPart =
      head.status === 206 && head.header("content-range") === `bytes ${start}-${end - 1}/${total}`;
    if ((!isWhole && !isPart) || codingsOf(head).length > 0) throw noRanges(file);
    const chunks: Buffer[] = [];
    let missing = end - start;
    return {
      write(chunk) {
        missing -= chunk.length;
        if (missing < 0) throw noRanges(file);
        chunks.push(chunk);
      },
      end() {
        if (missing > 0) throw noRanges(file);
        return Buffer.concat(chunks);
      },
    };
  });
}
