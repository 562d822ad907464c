/**
 * Computes a short checksum for the cache's files. It guards against damage, not against an attacker, and is written
 * here because loading `node:crypto` or `node:zlib` takes longer than a warm lock spends in it.
 */

const FIRST = 0x811c9dc5;

/** `bytes` must start at a multiple of four in its memory, as every newly made buffer does. */
export function checksumBytes(bytes: Uint8Array): number {
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >>> 2);
  let hash = FIRST ^ bytes.length;
  for (let i = 0; i < words.length; i++) {
    hash = Math.imul(hash ^ (words[i] as number), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  for (let i = words.length * 4; i < bytes.length; i++)
    hash = Math.imul(hash ^ (bytes[i] as number), 0x01000193);
  // A small integer, which V8 keeps unboxed.
  return hash >>> 2;
}

export function checksumText(text: string): number {
  return checksumBytes(Buffer.from(text));
}
