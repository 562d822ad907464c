import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** A path inside tpdm's own installation. This file and its bundled forms all lie two folders deep. */
export function packagePath(...parts: string[]): string {
  const root =
    typeof PACKAGE_ROOT === "string"
      ? PACKAGE_ROOT
      : join(dirname(fileURLToPath(import.meta.url)), "..", "..");
  return join(root, ...parts);
}
