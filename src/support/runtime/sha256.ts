/** Computes SHA-256. The executable uses Bun's own functions, since loading `node:crypto` is a tenth of an idle command. */
import { lazy } from "../async.js";

type Encoding = "hex" | "base64url";

/** A hash that takes its input piece by piece. */
export interface RunningHash {
  update(data: Uint8Array): unknown;
  digest(encoding: Encoding): string;
}

declare const Bun: {
  readonly SHA256: { new (): RunningHash; hash(data: string | Uint8Array, encoding: Encoding): string };
};

export const nodeCrypto: () => typeof import("node:crypto") = lazy(() =>
  process.getBuiltinModule("node:crypto"),
);

export function sha256Digest(data: string | Uint8Array, encoding: Encoding): string {
  return IS_EXECUTABLE ? Bun.SHA256.hash(data, encoding) : nodeCrypto().hash("sha256", data, encoding);
}

export function startSha256(): RunningHash {
  return IS_EXECUTABLE ? new Bun.SHA256() : nodeCrypto().createHash("sha256");
}
