/** Works out which files an installed package owns. It deletes nothing. */
import { lstatSync, realpathSync, type Stats } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import type { PythonEnvironment } from "../python/environment.js";
import { parseEntryPoints } from "../standards/entry-points.js";
import { remember } from "../support/async.js";
import type { Reporter } from "../support/events.js";
import { isInside, listFolder, readIfExists } from "../support/files.js";
import { eggLinkTarget, type InstalledDistribution, readInfoFile, recordedHashes } from "./installed.js";
import type { WrittenFile } from "./layout.js";
import { protectedPathsOf } from "./protected-paths.js";

export interface Removal {
  /** Files and folders that exist, all inside the environment. */
  readonly paths: readonly string[];
  /** `easy-install.pth` without the lines of old editable installs. */
  readonly rewritten: readonly WrittenFile[];
}

export function planRemoval(
  leaving: readonly InstalledDistribution[],
  staying: readonly InstalledDistribution[],
  environment: PythonEnvironment,
  reporter: Reporter,
): Removal {
  if (leaving.length === 0) return { paths: [], rewritten: [] };
  const isOurs = createBoundary(environment);
  // Two packages can ship one file, such as the `__init__.py` of an old-style namespace.
  const shared = new Set(staying.flatMap((each) => recordedPaths(each) ?? []));
  const bytecode = new Map<string, string[]>();
  const paths = new Set<string>();
  for (const distribution of leaving) {
    const recorded = recordedPaths(distribution);
    const listed =
      recorded ?? (distribution.kind === "dist-info" ? undefined : eggPaths(distribution, environment));
    if (!listed)
      reporter({
        kind: "warning",
        message: `${distribution.name} has no RECORD, so only its metadata is removed`,
      });
    for (const path of listed ?? []) {
      if (shared.has(path) || (path + sep).startsWith(distribution.path + sep)) continue;
      if (!isOurs(path)) {
        if (lookAt(path))
          reporter({
            kind: "warning",
            message: `${distribution.name} lists ${path}, which no package may remove, so tpdm leaves it`,
          });
        continue;
      }
      const stats = lookAt(path);
      // A whole directory is removed only for an egg with no file list, and only if no other package has a file in it.
      const isWhollyOwned = (): boolean =>
        !recorded && ![...shared].some((file) => file.startsWith(path + sep));
      if (stats && (!stats.isDirectory() || isWhollyOwned())) paths.add(path);
      if (!path.endsWith(".py")) continue;
      const cache = join(dirname(path), "__pycache__");
      const prefix = `${basename(path, ".py")}.`;
      for (const name of remember(bytecode, cache, () =>
        isOurs(join(cache, "-")) ? listFolder(cache) : [],
      )) {
        // Numba keeps its compiled functions here too, and a directory that stayed would import as a namespace.
        if (name.startsWith(prefix) && !shared.has(join(cache, name))) paths.add(join(cache, name));
      }
    }
    paths.add(distribution.path);
  }
  return { paths: [...paths], rewritten: withoutEggLinks(leaving) };
}

/** A RECORD can hold any text, so a path that the system rejects is just absent. */
function lookAt(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Tells whether a path is inside the environment, even after following links, and is not protected. */
function createBoundary(environment: PythonEnvironment): (path: string) => boolean {
  const { root, scheme } = environment;
  const protectedPaths = protectedPathsOf(environment);
  const homes = [...new Set([root, scheme.purelib, scheme.platlib, scheme.scripts])].flatMap(
    (folder) => realFolder(folder) ?? [],
  );
  const verdicts = new Map<string, boolean>();
  return (path) =>
    !protectedPaths.includes(path) &&
    remember(verdicts, dirname(path), () => {
      const real = isInside(root, dirname(path)) && realFolder(dirname(path));
      return homes.some((home) => real && isInside(home, real));
    });
}

function realFolder(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    // Windows may fail to resolve a long path. A plain directory is wherever its parent is.
    const parent = dirname(path) !== path && lookAt(path)?.isDirectory() && realFolder(dirname(path));
    return parent ? join(parent, basename(path)) : undefined;
  }
}

function recordedPaths(distribution: InstalledDistribution): string[] | undefined {
  const { kind, path } = distribution;
  if (kind === "egg-link") return undefined;
  if (kind === "egg-info")
    return lines(readInfoFile(distribution, "installed-files.txt"))?.map((line) => resolve(path, line));
  const hashes = recordedHashes(distribution);
  return hashes && [...hashes.keys()];
}

/** Finds the files of an egg that has no file list: its top-level modules and its scripts. */
function eggPaths(distribution: InstalledDistribution, { scheme }: PythonEnvironment): string[] {
  const read = (name: string): string[] => lines(readInfoFile(distribution, name)) ?? [];
  const namespaces = read("namespace_packages.txt");
  const modules =
    distribution.kind === "egg-link"
      ? []
      : read("top_level.txt").filter((name) => /^\w+$/.test(name) && !namespaces.includes(name));
  const scripts = parseEntryPoints(readInfoFile(distribution, "entry_points.txt") ?? "").filter(({ group }) =>
    group.endsWith("_scripts"),
  );
  return [
    ...modules
      .flatMap((name) => [name, `${name}.py`, `${name}.pyc`])
      .map((name) => join(distribution.site, name)),
    ...scripts
      .flatMap(({ name }) => [name, `${name}.exe`, `${name}-script.py`])
      .map((name) => join(scheme.scripts, basename(name))),
  ];
}

function withoutEggLinks(leaving: readonly InstalledDistribution[]): WrittenFile[] {
  const links = leaving.filter(({ kind }) => kind === "egg-link");
  return [...new Set(links.map(({ site }) => site))].flatMap((site) => {
    const path = join(site, "easy-install.pth");
    const targets = links.map(eggLinkTarget);
    const kept = lines(readIfExists(path)?.toString())?.filter(
      (line) => !targets.includes(resolve(site, line)),
    );
    return kept
      ? [{ path, content: Buffer.from(kept.map((line) => `${line}\n`).join("")), executable: false }]
      : [];
  });
}

function lines(text: string | undefined): string[] | undefined {
  return text
    ?.split("\n")
    .map((line) => line.trim())
    .filter(Boolean);
}
