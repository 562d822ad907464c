/**
 * Lists the files of a local package that its build may depend on.
 *
 * What git ignores is left out, with two exceptions, because generated code is often ignored and still shipped:
 * files of code count wherever they are met, and so does every file beside an `__init__.py`.
 */

import { type Dirent, existsSync, readdirSync, realpathSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import ignore, { type Ignore } from "ignore";
import { lazy } from "../support/async.js";
import { isFile, isFolder, readIfExists, toPosix } from "../support/files.js";
import { PROJECT_FILE } from "./project.js";

export interface ScanOptions {
  /** Leaves out the Python files that an editable install reads from the tree as they are. */
  readonly skipsModules: boolean;
  /** Files that an earlier scan listed, which spares matching them against the ignore rules again. */
  readonly known?: Readonly<Record<string, unknown>> | undefined;
}

interface IgnoreFile {
  /** Turns a path in the tree into one that starts at the ignore file. */
  locate(path: string): string;
  matcher(): Ignore;
}

const CODE = /\.(pyi?|pyx|pxd|pxi|[ch](c|pp|xx)?|cu|rs|f90|so|pyd|dylib|dll)$/;
const BYPRODUCT =
  /(^|\/)(__pycache__|node_modules|__pypackages__|tpdm-v1|\.git|\.DS_Store|[^/]*\.egg-info|[^/]*\.pyc)(\/|$)/;
const TOP_LEVEL_BYPRODUCT =
  /^(_?build|_skbuild|dist|target|\.pdm-build|(pdm|uv|poetry)\.lock|pylock(\.[^./]+)?\.toml)(\/|$)/;
/** Each marks a directory as a venv, a conda environment or a cache. */
const FOREIGN_MARKS = new Set(["pyvenv.cfg", "conda-meta", "CACHEDIR.TAG"]);

/** Whether a path in the tree is one that tools write for themselves. */
export function isByproduct(folder: string, path: string): boolean {
  const top = TOP_LEVEL_BYPRODUCT.exec(path)?.[1];
  return BYPRODUCT.test(path) || (top !== undefined && !isFile(join(folder, top, "__init__.py")));
}

/** Returns paths that start at `folder`, with forward slashes. */
export function listSourceFiles(folder: string, { skipsModules, known = {} }: ScanOptions): string[] {
  const found: string[] = [];
  const linked = new Set<string>();
  const walk = (prefix: string, outer: readonly IgnoreFile[], isInPackage: boolean): void => {
    const entries = entriesOf(`${folder}/${prefix}`);
    if (prefix && entries.some(({ name }) => FOREIGN_MARKS.has(name))) return;
    const has = (file: string): boolean => entries.some(({ name }) => name === file);
    const rules = has(".gitignore")
      ? [...outer, ignoreFile(join(folder, prefix, ".gitignore"), (path) => path.slice(prefix.length))]
      : outer;
    const isPackage = has("__init__.py");
    const holdsModules = isPackage || isInPackage || /^(src|tests?)\//.test(prefix);
    for (const entry of entries) {
      const { name } = entry;
      const path = prefix + name;
      if (skipsModules && holdsModules && /\.pyi?$/.test(name)) continue;
      if (Object.hasOwn(known, path) && entry.isFile()) found.push(path);
      else if (name.startsWith(".") || isByproduct(folder, path)) continue;
      else if (entry.isDirectory() || (entry.isSymbolicLink() && isFolder(join(folder, path)))) {
        if (entry.isSymbolicLink() && linked.size === linked.add(realpathSync(join(folder, path))).size)
          continue;
        if (existsSync(`${folder}/${path}/__init__.py`) || !isIgnored(rules, `${path}/`))
          walk(`${path}/`, rules, isInPackage || isPackage);
      } else if (isPackage || CODE.test(name) || !isIgnored(rules, path)) found.push(path);
    }
  };
  walk("", rulesAbove(folder), false);
  return found;
}

/** A directory that cannot be read is one that no build can read either. */
function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

function ignoreFile(file: string, locate: IgnoreFile["locate"]): IgnoreFile {
  const matcher = lazy(() =>
    ignore({ ignorecase: false, allowRelativePaths: true }).add(readIfExists(file, "utf8") ?? ""),
  );
  return { locate, matcher };
}

/** The nearest file that speaks of a path decides. */
function isIgnored(rules: readonly IgnoreFile[], path: string): boolean {
  for (const { locate, matcher } of rules.toReversed()) {
    const { ignored, unignored } = matcher().test(locate(path));
    if (ignored || unignored) return ignored;
  }
  return false;
}

/** The ignore files of the repository around the package, outermost first. */
function rulesAbove(folder: string): IgnoreFile[] {
  const rules: IgnoreFile[] = [];
  for (let place = folder; dirname(place) !== place; place = dirname(place)) {
    const lead = place === folder ? "" : `${toPosix(relative(place, folder))}/`;
    const add = (file: string): unknown =>
      isFile(join(place, file)) && rules.unshift(ignoreFile(join(place, file), (path) => lead + path));
    if (lead) add(".gitignore");
    if (!existsSync(join(place, ".git"))) continue;
    add(".git/info/exclude");
    // Rules that hide the whole package say nothing about its parts.
    return lead && isIgnored(rules, PROJECT_FILE) ? [] : rules;
  }
  return [];
}
