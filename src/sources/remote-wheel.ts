/** Reads the `METADATA` of a wheel on the web with range requests, which usually takes one. */
import type { HttpClient } from "../http/client.js";
import { findMetadataPath } from "../store/manifest.js";
import {
  dataOffset,
  inflateEntry,
  LOCAL_HEADER_BYTES,
  locateDirectory,
  parseDirectory,
  TAIL_BYTES,
} from "../store/zip.js";
import { errorCode, TpdmError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import type { IndexFile } from "./simple-api.js";

/** Undefined if the server does not serve ranges. */
export async function readRemoteMetadata(
  file: Pick<IndexFile, "name" | "url" | "size">,
  http: HttpClient,
): Promise<string | undefined> {
  // PyPI's network refuses ranges that count from the end, so the size must be known.
  const headers = { "accept-encoding": "identity" };
  const total =
    file.size ?? Number((await http.fetch(file.url, { method: "HEAD", headers })).header("content-length"));
  if (!total) return undefined;

  const fetchRange = (start: number, end: number): Promise<Buffer> =>
    http.stream(file.url, { headers: { ...headers, range: `bytes=${start}-${end - 1}` } }, (head) => {
      const isWhole =
        head.status === 200 &&
        start === 0 &&
        end === total &&
        Number(head.header("content-length")) === total;
      if (
        !isWhole &&
        (head.status !== 206 || head.header("content-range") !== `bytes ${start}-${end - 1}/${total}`)
      ) {
        throw new TpdmError("no-ranges", `${file.name} cannot be read in parts`);
      }
      const chunks: Buffer[] = [];
      return { write: (chunk) => void chunks.push(chunk), end: () => Buffer.concat(chunks) };
    });

  try {
    // The directory of a large wheel is large too, and METADATA usually lies just before it.
    const tailStart = Math.max(0, total - Math.min(Math.max(TAIL_BYTES, Math.round(total / 40)), 400_000));
    const tail = await fetchRange(tailStart, total);
    const read = async (start: number, length: number): Promise<Buffer> => {
      const end = Math.min(start + length, total);
      const known = tail.subarray(Math.max(0, start - tailStart), Math.max(0, end - tailStart));
      return start >= tailStart
        ? known
        : Buffer.concat([await fetchRange(start, Math.min(end, tailStart)), known]);
    };
    const { offset, size } = locateDirectory(tail, total, file.name);
    const entries = parseDirectory(await read(offset, size), file.name);
    const path = findMetadataPath(
      entries.map(({ name }) => name),
      file.name,
    );
    const entry = entries.find(({ name }) => name === path);
    if (!entry || Math.max(entry.size, entry.compressedSize) > LIMITS.metadataBytes) {
      throw new TpdmError("bad-archive", `the metadata of ${file.name} is larger than the limit`);
    }
    const guess = await read(entry.offset, LOCAL_HEADER_BYTES + 1024 + entry.compressedSize);
    const start = dataOffset(guess, entry, file.name);
    const data =
      start + entry.compressedSize <= guess.length
        ? guess.subarray(start, start + entry.compressedSize)
        : await read(entry.offset + start, entry.compressedSize);
    return inflateEntry(data, entry, file.name).toString();
  } catch (error) {
    if (errorCode(error) === "no-ranges") return undefined;
    throw error;
  }
}
