/** Inflates the entries of zip archives: small ones in a single call, and large ones as a stream. */
import { pipeline } from "node:stream/promises";
import { constants, createInflateRaw, inflateRawSync } from "node:zlib";
import { errorCode } from "../support/errors.js";

/** Each piece of a stream costs a trip to another thread, so the pieces are large. */
export const PIECE_BYTES = 2 ** 19;

/** Undefined if the data is not a whole deflate stream, or holds more than `size` bytes. */
export function inflateWhole(data: Buffer, size: number): Buffer | undefined {
  try {
    // With room to spare in its first buffer, zlib needs no second one and no copy.
    const chunkSize = Math.max(size + 1, constants.Z_MIN_CHUNK);
    return inflateRawSync(data, { chunkSize, maxOutputLength: size });
  } catch {
    return undefined;
  }
}

/** Passes the content to `write` piece by piece. Returns false if the data is not a whole deflate stream. */
export async function inflateStream(
  data: Iterable<Buffer>,
  write: (piece: Buffer) => void,
): Promise<boolean> {
  let failure: { error: unknown } | undefined;
  try {
    await pipeline(
      data,
      createInflateRaw({ chunkSize: PIECE_BYTES }),
      async (pieces: AsyncIterable<Buffer>) => {
        for await (const piece of pieces) {
          try {
            write(piece);
          } catch (error) {
            // Leaving the loop aborts the stream, and the pipeline would report that in place of the cause.
            failure = { error };
            throw error;
          }
        }
      },
    );
    return true;
  } catch (error) {
    if (!failure && errorCode(error)?.startsWith("Z_")) return false;
    throw failure ? failure.error : error;
  }
}
