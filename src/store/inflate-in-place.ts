/**
 * Inflates piece by piece, synchronously, into one buffer that is used again and again.
 *
 * The functions of `node:zlib` take fresh memory for each file, which adds over a tenth to a cold sync, as
 * `npm run bench:inflate` shows. The handle below them does not. That handle is not documented, so it may be absent.
 */
import { constants, createInflateRaw } from "node:zlib";
import { lazy } from "../support/async.js";

/**
 * `read` gives the next piece of input, and an empty one at its end. A piece of output is valid only until `write`
 * returns. Returns false if the data is not a whole deflate stream.
 */
export type InflateInPlace = (read: () => Buffer, write: (piece: Buffer) => void) => boolean;

interface Internals {
  readonly _handle?: {
    onerror: () => void;
    reset(): void;
    writeSync?(flush: number, ...buffersAndRanges: [Buffer, number, number, Buffer, number, number]): void;
  };
  /** After a write: the room left in the output, and the input that is left. */
  readonly _writeState?: Uint32Array;
}

/** Small enough to stay in the processor's cache while it is hashed and written. */
const PIECE_BYTES = 2 ** 18;

/** This thread's own. It is undefined if the runtime has no such handle. */
export const inflateInPlace: () => InflateInPlace | undefined = lazy(() => {
  const { _handle: handle, _writeState: state } = createInflateRaw() as Internals;
  if (!handle?.writeSync || !(state instanceof Uint32Array)) return undefined;
  const output = Buffer.allocUnsafeSlow(PIECE_BYTES);
  let hasFailed = false;
  handle.onerror = () => {
    hasFailed = true;
  };
  return (read, write) => {
    hasFailed = false;
    handle.reset();
    for (;;) {
      const input = read();
      // With this flag, a stream that is cut short is an error.
      const flush = input.length === 0 ? constants.Z_FINISH : constants.Z_NO_FLUSH;
      let room = 0;
      let left = input.length;
      while (room === 0) {
        handle.writeSync?.(flush, input, input.length - left, left, output, 0, PIECE_BYTES);
        if (hasFailed) return false;
        room = state[0] as number;
        left = state[1] as number;
        if (room < PIECE_BYTES) write(output.subarray(0, PIECE_BYTES - room));
      }
      if (input.length === 0) return true;
    }
  };
});
