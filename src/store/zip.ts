/**
 * Reads zip archives by their central directory, with zip64.
 *
 * Only large entries are streamed, because a wheel is thousands of small files and a stream for each costs more than
 * inflating it. The directory is parsed from plain buffers, so range reads over HTTP share the code.
 */
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { TpdmError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { byteSize } from "../support/words.js";
import { inflateStream, inflateWhole, PIECE_BYTES } from "./inflate.js";
import { type InflateInPlace, inflateInPlace } from "./inflate-in-place.js";

export interface ZipEntry {
  readonly name: string;
  readonly method: number;
  readonly crc: number;
  readonly compressedSize: number;
  readonly size: number;
  /** Of its local header. */
  readonly offset: number;
  readonly executable: boolean;
  /** Its content is the target of a symbolic link. */
  readonly isLink: boolean;
}

/** The end record, the longest comment and the zip64 records fit in this many bytes. */
export const TAIL_BYTES = 66_000;
export const LOCAL_HEADER_BYTES = 30;
/** Entries are read in order, so one read of this size serves many of them. */
const WINDOW_BYTES = 2 ** 18;
/** A larger entry is streamed, so that memory stays bounded whatever the archive holds. */
const LARGEST_WHOLE_ENTRY = 4 * 2 ** 20;
const UNSET = 0xffffffff;

export function damaged(label: string, reason: string): TpdmError {
  return new TpdmError("bad-archive", `${label} is damaged: ${reason}`);
}

/** Where the central directory is, given the last bytes of an archive of `total` bytes. */
export function locateDirectory(
  tail: Buffer,
  total: number,
  label: string,
): { offset: number; size: number } {
  const end = tail.length < 22 ? -1 : tail.lastIndexOf("PK\x05\x06", -22, "latin1");
  if (end < 0) throw damaged(label, "it is not a zip archive, or it is cut short");
  let size = tail.readUInt32LE(end + 12);
  let offset = tail.readUInt32LE(end + 16);
  if (end >= 76 && tail.readUInt32LE(end - 20) === 0x07064b50) {
    const record = Number(tail.readBigUInt64LE(end - 12)) - (total - tail.length);
    if (record < 0 || record > end - 76) throw damaged(label, "its zip64 record is out of place");
    size = Number(tail.readBigUInt64LE(record + 40));
    offset = Number(tail.readBigUInt64LE(record + 48));
  }
  if (offset + size > total || size > LIMITS.pageBytes) throw damaged(label, "its directory is out of place");
  return { offset, size };
}

export function parseDirectory(directory: Buffer, label: string): ZipEntry[] {
  const entries: ZipEntry[] = [];
  let unpacked = 0;
  for (let at = 0; at < directory.length; ) {
    if (at + 46 > directory.length || directory.readUInt32LE(at) !== 0x02014b50)
      throw damaged(label, "its directory cannot be read");
    const nameEnd = at + 46 + directory.readUInt16LE(at + 28);
    const extraEnd = nameEnd + directory.readUInt16LE(at + 30);
    const wide = [
      directory.readUInt32LE(at + 24),
      directory.readUInt32LE(at + 20),
      directory.readUInt32LE(at + 42),
    ];
    const [size = 0, compressedSize = 0, offset = 0] = wide.includes(UNSET)
      ? widen(wide, directory.subarray(nameEnd, extraEnd))
      : wide;
    if (directory.readUInt16LE(at + 8) & 1) throw damaged(label, "it is encrypted");
    entries.push({
      name: directory.toString("utf8", at + 46, nameEnd),
      method: directory.readUInt16LE(at + 10),
      crc: directory.readUInt32LE(at + 16),
      compressedSize,
      size,
      offset,
      executable: (directory.readUInt16LE(at + 40) & 0o111) !== 0,
      isLink: (directory.readUInt16LE(at + 40) & 0o170000) === 0o120000,
    });
    unpacked += size;
    checkArchiveLimits(label, entries.length, unpacked);
    at = extraEnd + directory.readUInt16LE(at + 32);
  }
  return entries;
}

export function checkArchiveLimits(label: string, entries: number, bytes: number): void {
  if (entries > LIMITS.archiveEntries)
    throw new TpdmError("limit", `${label} has more than the limit of ${LIMITS.archiveEntries} entries`);
  if (bytes > LIMITS.unpackedBytes)
    throw new TpdmError(
      "limit",
      `${label} unpacks to more than the limit of ${byteSize(LIMITS.unpackedBytes)}`,
    );
}

/** The zip64 field holds, in order, just the values that did not fit. */
function widen(values: readonly number[], extra: Buffer): readonly number[] {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) !== 1) continue;
    let next = at - 4;
    return values.map((value) => {
      if (value === UNSET) next += 8;
      return value === UNSET && next + 8 <= extra.length ? Number(extra.readBigUInt64LE(next)) : value;
    });
  }
  return values;
}

/** The offset of an entry's data from the start of its local header. */
export function dataOffset(header: Buffer, entry: ZipEntry, label: string): number {
  if (header.length < LOCAL_HEADER_BYTES || header.readUInt32LE(0) !== 0x04034b50)
    throw damaged(label, `${entry.name} is out of place`);
  if (entry.method !== 0 && entry.method !== 8)
    throw damaged(label, `${entry.name} uses compression method ${entry.method}, not deflate`);
  return LOCAL_HEADER_BYTES + header.readUInt16LE(26) + header.readUInt16LE(28);
}

/** The content of an entry whose data is at hand. */
export function inflateEntry(data: Buffer, entry: ZipEntry, label: string): Buffer {
  if (entry.size === 0) return Buffer.alloc(0);
  const content = entry.method === 0 ? Buffer.from(data) : inflateWhole(data, entry.size);
  if (!content) throw damaged(label, `${entry.name} cannot be unpacked`);
  if (content.length !== entry.size) throw damaged(label, `${entry.name} has the wrong size`);
  return content;
}

export interface ZipOptions {
  readonly inPlace?: (() => InflateInPlace | undefined) | undefined;
  /** For a file that is still being written: its final size, its last bytes, and a wait that tells how many have arrived. */
  readonly growing?:
    | { readonly size: number; readonly ending: Uint8Array; waitFor(bytes: number): number }
    | undefined;
}

export class ZipFile {
  readonly entries: readonly ZipEntry[];
  private readonly descriptor: number;
  private window = Buffer.allocUnsafeSlow(WINDOW_BYTES);
  private windowStart = 0;
  private windowEnd = 0;

  /** `label` names the archive in errors. */
  constructor(
    path: string,
    private readonly label: string,
    private readonly options: ZipOptions = {},
  ) {
    this.descriptor = openSync(path, "r");
    try {
      const total = options.growing?.size ?? fstatSync(this.descriptor).size;
      const tail = this.bytes(Math.max(0, total - TAIL_BYTES), Math.min(total, TAIL_BYTES));
      const { offset, size } = locateDirectory(tail, total, label);
      this.entries = parseDirectory(this.bytes(offset, size), label);
      // An entry with content has some data, and it lies before the directory.
      const stray = this.entries.find(
        (entry) =>
          entry.offset + entry.compressedSize > offset || (entry.size > 0 && entry.compressedSize === 0),
      );
      if (stray) throw damaged(label, `${stray.name} is out of place`);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The caller makes sure that the entry is small enough to hold in memory. */
  read(entry: ZipEntry): Buffer {
    // Deflating never doubles the size, so an entry that claims more is not read into memory.
    const length = Math.min(entry.compressedSize, 2 * entry.size + 1024);
    return inflateEntry(this.bytes(this.dataStart(entry), length), entry, this.label);
  }

  /** Passes the entry's content to `write`, in one piece or in several. A piece is valid only during the call. */
  async copy(entry: ZipEntry, write: (piece: Buffer) => void): Promise<void> {
    const inflate =
      entry.method === 8 && entry.size > 0 ? (this.options.inPlace ?? inflateInPlace)() : undefined;
    if (!inflate && entry.size <= LARGEST_WHOLE_ENTRY) return write(this.read(entry));
    let size = 0;
    const pass = (piece: Buffer): void => {
      size += piece.length;
      if (size > entry.size) throw damaged(this.label, `${entry.name} has the wrong size`);
      write(piece);
    };
    if (entry.method === 0) for (const piece of this.pieces(entry)) pass(piece);
    else if (!(inflate ? inflate(this.reader(entry), pass) : await inflateStream(this.pieces(entry), pass)))
      throw damaged(this.label, `${entry.name} cannot be unpacked`);
    if (size < entry.size) throw damaged(this.label, `${entry.name} has the wrong size`);
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private dataStart(entry: ZipEntry): number {
    return entry.offset + dataOffset(this.bytes(entry.offset, LOCAL_HEADER_BYTES), entry, this.label);
  }

  /** Returns a function that gives the next piece of an entry's data, which is valid until the next call. */
  private reader(entry: ZipEntry): () => Buffer {
    const start = this.dataStart(entry);
    let taken = 0;
    return () => {
      const piece = this.bytes(start + taken, Math.min(entry.compressedSize - taken, WINDOW_BYTES));
      taken += piece.length;
      return piece;
    };
  }

  private *pieces(entry: ZipEntry): Generator<Buffer> {
    const start = this.dataStart(entry);
    for (let done = 0; done < entry.compressedSize; done += PIECE_BYTES) {
      const piece = Buffer.allocUnsafe(Math.min(PIECE_BYTES, entry.compressedSize - done));
      this.options.growing?.waitFor(start + done + piece.length);
      yield piece.subarray(0, readSync(this.descriptor, piece, 0, piece.length, start + done));
    }
  }

  /** Valid until the next call. */
  private bytes(offset: number, length: number): Buffer {
    if (offset < this.windowStart || offset + length > this.windowEnd) {
      const { growing } = this.options;
      const inEnding = growing ? offset - (growing.size - growing.ending.length) : -1;
      if (growing && inEnding >= 0) return Buffer.from(growing.ending.subarray(inEnding, inEnding + length));
      const arrived = growing?.waitFor(offset + length) ?? Infinity;
      const wanted = Math.min(Math.max(length, WINDOW_BYTES), arrived - offset);
      if (length > this.window.length) this.window = Buffer.allocUnsafeSlow(length);
      this.windowStart = offset;
      this.windowEnd = offset + readSync(this.descriptor, this.window, 0, wanted, offset);
    }
    return this.window.subarray(
      offset - this.windowStart,
      Math.min(offset + length, this.windowEnd) - this.windowStart,
    );
  }
}

export async function withZip<T>(
  path: string,
  label: string,
  use: (zip: ZipFile) => T | Promise<T>,
  options?: ZipOptions,
): Promise<T> {
  const zip = new ZipFile(path, label, options);
  try {
    return await use(zip);
  } finally {
    zip.close();
  }
}
