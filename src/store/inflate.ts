/**
 * Inflates piece by piece, synchronously, into one buffer that is used again and again.
 *
 * `node:zlib` sets up a stream and takes fresh memory for each file, which costs more than the inflating.
 * The handle below its streams does neither. That handle is not documented, so its absence is provided for.
 */
import { constants, createInflateRaw, inflateRawSync } from "node:zlib";
import { lazy } from "../support/async.js";

/** A piece is valid only until the call returns. */
export type Sink = (piece: Buffer) => void;

/** `read` gives the next piece of input, and an empty one at its end. False if the data is no whole stream. */
export type Inflate = (read: () => Buffer, write: Sink, size: number) => boolean;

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

export function createInflate(stream: object = createInflateRaw()): Inflate {
  const { _handle: handle, _writeState: state } = stream as Internals;
  if (!handle?.writeSync || !(state instanceof Uint32Array)) return inflateAtOnce;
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
      let [room, left] = [0, input.length];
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
}

/** This thread's own. */
export const sharedInflate: () => Inflate = lazy(createInflate);

function inflateAtOnce(read: () => Buffer, write: Sink, size: number): boolean {
  const pieces: Buffer[] = [];
  for (let piece = read(); piece.length > 0; piece = read()) pieces.push(Buffer.from(piece));
  let content: Buffer;
  try {
    content = inflateRawSync(Buffer.concat(pieces), { maxOutputLength: size });
  } catch {
    return false;
  }
  write(content);
  return true;
}
