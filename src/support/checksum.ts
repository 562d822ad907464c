/**
 * Computes a short checksum for the cache's files. It guards against damage, not against an attacker, and is written
 * here because loading `node:crypto` or `node:zlib` takes longer than a warm lock spends in it.
 */
import { lazy } from "./async.js";

const FIRST = 0x811c9dc5;

/** `bytes` must start at a multiple of four in its memory, as every newly made buffer does. */
export function checksumBytes(bytes: Uint8Array): number {
  return checksumPart(bytes, wordsOf(bytes), 0, bytes.length);
}

/** The checksum of each block of `bytes`, which must start as for `checksumBytes`. */
export function checksumBlocks(bytes: Uint8Array, blockBytes: number): number[] {
  const words = wordsOf(bytes);
  const sums: number[] = [];
  for (let at = 0; at < bytes.length; at += blockBytes)
    sums.push(checksumPart(bytes, words, at, Math.min(at + blockBytes, bytes.length)));
  return sums;
}

/** Making a buffer takes longer than the checksum of a short text, so one is kept. */
const scratch = lazy(() => {
  const bytes = Buffer.allocUnsafeSlow(2 ** 14);
  return { bytes, words: wordsOf(bytes) };
});

export function checksumText(text: string): number {
  const { bytes, words } = scratch();
  // A character takes at most three bytes.
  if (text.length * 3 > bytes.length) return checksumBytes(Buffer.from(text));
  return checksumPart(bytes, words, 0, bytes.write(text));
}

function wordsOf(bytes: Uint8Array): Int32Array {
  return new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >>> 2);
}

function checksumPart(bytes: Uint8Array, words: Int32Array, start: number, end: number): number {
  const { imul } = Math;
  let hash = FIRST ^ (end - start);
  for (let i = start >>> 2; i < end >>> 2; i++) {
    hash = imul(hash ^ (words[i] as number), 0x9e3779b1 | 0);
    hash ^= hash >>> 15;
  }
  for (let i = end & ~3; i < end; i++) hash = imul(hash ^ (bytes[i] as number), 0x01000193);
  // A small integer, which V8 keeps unboxed.
  return hash >>> 2;
}
