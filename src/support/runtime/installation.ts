/** Finds tpdm's own parts, which are files of the npm package or are compiled into the executable. */
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** Returns a path inside the npm package. The library's bundle lies two directories below its root. */
export function packagePath(...parts: string[]): string {
  if (typeof LOADER === "object") return join(LOADER.root, ...parts);
  const depth = import.meta.url.endsWith(".ts") ? "../../.." : "../..";
  return join(dirname(fileURLToPath(import.meta.url)), depth, ...parts);
}

/** Returns the words that start this tpdm, whatever is on PATH. The `--` hides an `--env-file` from Node. */
export function ownCommand(): string[] {
  return IS_EXECUTABLE ? [process.execPath] : [process.execPath, "--", packagePath("bin", "tpdm.cjs")];
}

/** Says where this tpdm is installed and what it runs on. */
export function describeInstallation(): string {
  return IS_EXECUTABLE
    ? `${process.execPath}, Bun ${process.versions.bun}`
    : `${packagePath()}, Node ${process.versions.node}`;
}

/** Says how to get a newer tpdm in place of this one. */
export function upgradeAdvice(): string {
  return IS_EXECUTABLE
    ? "install the newer wheel with pipx or pip, or replace the executable"
    : "install the newer release with npm";
}

/** Lists the directories where `bin/tpdm.cjs` may have kept compiled code. The executable keeps none. */
export function codeCacheFolders(): readonly string[] {
  return typeof LOADER === "object" ? LOADER.codeFolders() : [];
}
