/** Lists the parts of an environment that no package may replace or remove. */
import { basename, dirname, join } from "node:path";
import type { PythonEnvironment } from "../python/environment.js";

export interface ProtectedPaths {
  /** The folders that packages go into, and those around them. The user may have made one a link. */
  readonly folders: ReadonlySet<string>;
  /** Whether a path is one of those, the venv's settings, its Python, or tpdm's own. */
  includes(path: string): boolean;
}

export function protectedPathsOf({ root, scheme }: PythonEnvironment): ProtectedPaths {
  const folders = new Set(Object.values(scheme).flatMap(ancestors));
  const own = join(root, ".tpdm-").toLowerCase();
  return {
    folders,
    includes(path) {
      if (folders.has(path) || path.slice(0, own.length).toLowerCase() === own) return true;
      const parent = dirname(path);
      if (parent === root && basename(path).toLowerCase() === "pyvenv.cfg") return true;
      return (
        (parent === root || parent === scheme.scripts) &&
        /^(python|pypy)w?(\d+(\.\d+)?t?)?(\.exe)?$/i.test(basename(path))
      );
    },
  };
}

function ancestors(path: string): string[] {
  return dirname(path) === path ? [path] : [path, ...ancestors(dirname(path))];
}
