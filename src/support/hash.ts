/** Computes digests, with algorithms named as Python's `hashlib` names them. */
import { closeSync, openSync, readSync } from "node:fs";
import { nodeCrypto, type RunningHash, sha256Digest, startSha256 } from "./runtime/sha256.js";

const OPENSSL_NAMES: Readonly<Record<string, string>> = {
  blake2b: "blake2b512",
  blake2s: "blake2s256",
  sha3_224: "sha3-224",
  sha3_256: "sha3-256",
  sha3_384: "sha3-384",
  sha3_512: "sha3-512",
  shake_128: "shake128",
  shake_256: "shake256",
};

export function sha256(data: string | Uint8Array): string {
  return sha256Digest(data, "hex");
}

/** Starts a digest to compare with `expected`, which is `algorithm:hex`. Undefined for an unknown algorithm. */
export function startHashLike(expected: string): RunningHash | undefined {
  const [algorithm = "", digest = ""] = expected.split(":");
  const name = Object.hasOwn(OPENSSL_NAMES, algorithm) ? (OPENSSL_NAMES[algorithm] as string) : algorithm;
  if (name === "sha256") return startSha256();
  // SHAKE gives as many bytes as it is asked for.
  const options = name.startsWith("shake") ? { outputLength: Math.ceil(digest.length / 2) } : undefined;
  try {
    return nodeCrypto().createHash(name, options);
  } catch {
    // Asking `getHashes` first would not do, because the executable's list lacks BLAKE2 and SHAKE.
    return undefined;
  }
}

/** The hex digest to compare with `expected`. Undefined for an unknown algorithm. */
export function hashLike(expected: string, data: Uint8Array): string | undefined {
  const hash = startHashLike(expected);
  hash?.update(data);
  return hash?.digest("hex");
}

/** The hex digest of a file of any size. */
export function hashFile(path: string, hash: RunningHash = startSha256()): string {
  const buffer = Buffer.allocUnsafe(1 << 20);
  const file = openSync(path, "r");
  try {
    for (let size = readSync(file, buffer); size > 0; size = readSync(file, buffer)) {
      hash.update(buffer.subarray(0, size));
    }
  } finally {
    closeSync(file);
  }
  return hash.digest("hex");
}
