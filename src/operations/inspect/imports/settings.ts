/** Reads `[tool.tpdm.imports]`, which corrects what `check --imports` assumes about a project. */

import { refuseOtherKeys } from "../../../project/known-keys.js";
import type { Project } from "../../../project/project.js";
import { normalizeName, type PackageName } from "../../../standards/name.js";

export interface ImportSettings {
  /** Packages and modules that are never reported, in the normal form of package names. */
  readonly ignore: ReadonlySet<string>;
  /** Files that are not read, as `.gitignore` patterns. */
  readonly exclude: readonly string[];
  /** Files that may import from development groups, as `.gitignore` patterns. */
  readonly dev: readonly string[];
  /** The modules of packages that are not installed on this machine. */
  readonly modules: ReadonlyMap<PackageName, readonly string[]>;
}

const KEYS = ["ignore", "exclude", "dev", "modules"];

/** A workspace member inherits the root's `ignore` and `modules`. Patterns belong to one directory. */
export function readImportSettings(project: Project, root: Project): ImportSettings {
  const own = project.document.at("tool", "tpdm", "imports");
  const tables = [root.document.at("tool", "tpdm", "imports"), own];
  for (const table of tables) refuseOtherKeys(table, KEYS);
  const modules = tables.flatMap((table) => table.at("modules").entries());
  return {
    ignore: new Set(tables.flatMap((table) => table.at("ignore").strings().map(normalizeName))),
    exclude: own.at("exclude").strings(),
    dev: own.at("dev").strings(),
    modules: new Map(modules.map(([name, list]) => [normalizeName(name), list.strings()])),
  };
}
