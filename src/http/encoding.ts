/** Undoes the `Content-Encoding` of a response, for a body in memory and for one in a file. */
import { createReadStream, createWriteStream } from "node:fs";
import type { Transform } from "node:stream";
import { createLimiter } from "../support/async.js";
import { errorCode } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import type { ResponseHead } from "./exchange.js";
import { codedError, tooLarge } from "./failures.js";

export type Coding = "gzip" | "deflate" | "br" | "zstd";

type Zlib = typeof import("node:zlib") & {
  /** Bun has these two, and Node has them from version 22.15 on. */
  zstdDecompressSync?(body: Buffer, options: object): Buffer;
  createZstdDecompress?(): Transform;
};

/**
 * The codings to undo, outermost first. Servers also put a character set, "identity" or "aws-chunked" in
 * the header, and those leave the body as it is.
 */
export function codingsOf(head: ResponseHead): Coding[] {
  return (head.header("content-encoding")?.toLowerCase().split(",") ?? [])
    .map((coding) => coding.trim().replace(/^x-gzip$/, "gzip"))
    .filter((coding): coding is Coding => /^(gzip|deflate|br|zstd)$/.test(coding))
    .reverse();
}

/** A larger body is decoded on another thread, so that the small responses behind it need not wait. */
const LARGE_BODY_BYTES = 2 ** 16;

/** Decoded bodies are many times larger, so they must not pile up faster than they are read. */
const limitDecoding = createLimiter(1);

function inBackground(zlib: Zlib): (body: Buffer, options: object) => Promise<Buffer> {
  const decode = (body: Buffer, options: object): Promise<Buffer> =>
    new Promise((resolve, reject) => {
      zlib.unzip(body, options, (error, result) => (error ? reject(error) : resolve(result)));
    });
  return (body, options) => limitDecoding(() => decode(body, options));
}

export async function decodeBody(head: ResponseHead, sent: Buffer, limit: number): Promise<Buffer> {
  let body = sent;
  for (const coding of body.length > 0 ? codingsOf(head) : []) {
    const zlib: Zlib = await import("node:zlib");
    const decode = {
      gzip: body.length > LARGE_BODY_BYTES ? inBackground(zlib) : zlib.unzipSync,
      deflate: isBareDeflate(body) ? zlib.inflateRawSync : zlib.unzipSync,
      br: zlib.brotliDecompressSync,
      zstd: zlib.zstdDecompressSync,
    }[coding];
    if (!decode) throw codedError("HTTP_ZSTD");
    // A gzip file ends with its unpacked size, so the output needs one buffer and no copy.
    const stated = body.length < 4 ? 0 : body.readUInt32LE(body.length - 4) + 1;
    const chunkSize = Math.max(1024, Math.min(stated, body.length * 30, limit));
    try {
      body = await decode(body, { chunkSize, maxOutputLength: limit });
    } catch (error) {
      throw error instanceof RangeError ? tooLarge(head.url, limit) : error;
    }
  }
  return body;
}

/** Writes the decoded content of `source` to `target`. Returns false if `source` is not in that coding. */
export async function decodeFile(
  coding: Coding,
  source: { readonly path: string; readonly start: Buffer; readonly url: string },
  target: string,
): Promise<boolean> {
  const zlib: Zlib = await import("node:zlib");
  const { pipeline } = await import("node:stream/promises");
  const create = {
    gzip: zlib.createUnzip,
    deflate: isBareDeflate(source.start) ? zlib.createInflateRaw : zlib.createUnzip,
    br: zlib.createBrotliDecompress,
    zstd: zlib.createZstdDecompress,
  }[coding];
  if (!create) throw codedError("HTTP_ZSTD");
  async function* bounded(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    let size = 0;
    for await (const chunk of chunks) {
      size += chunk.length;
      if (size > LIMITS.unpackedBytes) throw tooLarge(source.url, LIMITS.unpackedBytes);
      yield chunk;
    }
  }
  try {
    await pipeline(createReadStream(source.path), create(), bounded, createWriteStream(target));
    return true;
  } catch (error) {
    if (/^(Z_|ZSTD_|ERR_(BROTLI|_ERROR))/.test(errorCode(error) ?? "")) return false;
    throw error;
  }
}

/** "deflate" should have a zlib header, but some servers leave it out. */
function isBareDeflate(start: Buffer): boolean {
  return (
    start.length > 1 &&
    !isGzip(start) &&
    ((start.readUInt8(0) & 15) !== 8 || start.readUInt16BE(0) % 31 !== 0)
  );
}

export function isGzip(start: Buffer): boolean {
  return start[0] === 0x1f && start[1] === 0x8b;
}
