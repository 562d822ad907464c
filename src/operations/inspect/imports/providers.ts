/** Describes what each installed package offers: modules, type stubs, commands and plugins. */
import { basename, join, resolve } from "node:path";
import {
  installedFiles,
  type PackageInfo,
  type PackageSet,
} from "../../../engine/packages/installed-packages.js";
import { readInfoFile } from "../../../installer/installed.js";
import { parseEntryPoints } from "../../../standards/entry-points.js";
import { evaluateMarker, type MarkerEnvironment } from "../../../standards/marker/expression.js";
import { leadingName, normalizeName, type PackageName } from "../../../standards/name.js";
import { parseRequirement, type Requirement } from "../../../standards/requirement.js";
import { TpdmError } from "../../../support/errors.js";
import { isFolder, readIfExists } from "../../../support/files.js";
import { ModuleIndex, moduleParts } from "./module-index.js";
import { developmentFilter, listFiles } from "./source-files.js";

export interface Provider {
  readonly name: PackageName;
  readonly topModules: ReadonlySet<string>;
  /** The modules that it has type stubs for. */
  readonly stubsFor: readonly string[];
  readonly commands: readonly string[];
  /** The groups of its entry points, other than those of commands. */
  readonly pluginGroups: readonly string[];
  /** Whether it has a `.pth` file that runs code whenever Python starts. */
  readonly runsAtStartup: boolean;
  readonly requires: readonly Requirement[];
  /** The packages that it can use if they are there, such as database drivers. */
  readonly canUse: readonly PackageName[];
}

export interface Providers {
  readonly byName: ReadonlyMap<PackageName, Provider>;
  readonly modules: ModuleIndex<PackageName>;
  readonly markers: MarkerEnvironment;
}

const COMMAND_GROUPS = ["console_scripts", "gui_scripts"];
const DEVELOPMENT_EXTRA = /^(dev|test|doc|lint|typ|mypy|check|bench|build|cov|ci$|example)/;

export function describeProviders(packages: PackageSet, markers: MarkerEnvironment): Providers {
  const modules = new ModuleIndex<PackageName>();
  const byName = new Map<PackageName, Provider>();
  for (const info of packages.values()) {
    const recorded = installedFiles(info).map((path) => path.replaceAll("\\", "/"));
    const files = moduleFiles(info, recorded);
    for (const path of files) modules.add(info.name, path);
    byName.set(info.name, describe(info, recorded, files));
  }
  return { byName, modules, markers };
}

function describe(info: PackageInfo, recorded: readonly string[], files: readonly string[]): Provider {
  const entryPoints = parseEntryPoints(infoFile(info, "entry_points.txt"));
  const tops = new Set(files.flatMap((path) => moduleParts(path)?.[0] ?? []));
  const programs = recorded.filter((path) => /^\.\.\/.*\b(bin|Scripts)\/[^/]+$/.test(path));
  return {
    name: info.name,
    topModules: tops,
    stubsFor: [...tops].flatMap((top) => /^(.+)-stubs$/.exec(top)?.[1] ?? []),
    commands: [...new Set(programs.map((path) => basename(path, ".exe")))],
    pluginGroups: [...new Set(entryPoints.map(({ group }) => group))].filter(
      (group) => !COMMAND_GROUPS.includes(group),
    ),
    runsAtStartup:
      !info.editable &&
      // setuptools writes these two kinds for its own use, and they do not make a package a plugin.
      pthLines(
        info,
        recorded.filter((path) => !/-nspkg\.pth$|^distutils-/.test(path)),
      ).some(isCode),
    requires: info.requires.flatMap(tryParseRequirement),
    canUse: info.requires.flatMap((line) => {
      const extra = /extra\s*==\s*["']([^"']+)/.exec(line)?.[1];
      return extra && !DEVELOPMENT_EXTRA.test(extra) ? [leadingName(line)] : [];
    }),
  };
}

/** The package's files as `import` sees them. The `RECORD` of an editable one only points to its sources. */
function moduleFiles(info: PackageInfo, recorded: readonly string[]): string[] {
  const site = info.distribution?.site ?? "";
  const added = pthLines(info, recorded)
    .filter((line) => !isCode(line))
    .map((line) => resolve(site, line));
  if (info.editable) {
    const source = info.link?.kind === "path" ? [info.link.path, join(info.link.path, "src")] : [];
    const isDevelopment = developmentFilter();
    const sources = (added.length > 0 ? added : source)
      .filter(isFolder)
      .flatMap((folder) => listFiles(folder));
    return [...recorded, ...sources.filter((path) => !isDevelopment(path))];
  }
  if (recorded.length === 0)
    return (infoFile(info, "top_level.txt").match(/\S+/g) ?? []).map((top) => `${top}.py`);
  // A `.pth` file can put a directory of the package on the path, as pywin32's does.
  const prefixes = added.map((folder) => `${folder.slice(site.length + 1).replaceAll("\\", "/")}/`);
  const below = prefixes.flatMap((prefix) =>
    recorded.filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length)),
  );
  return [...recorded, ...below];
}

function infoFile({ distribution }: PackageInfo, name: string): string {
  return (distribution && readInfoFile(distribution, name)) ?? "";
}

function pthLines({ distribution }: PackageInfo, recorded: readonly string[]): string[] {
  return recorded
    .filter((path) => /^[^/]+\.pth$/.test(path))
    .flatMap((path) => readIfExists(join(distribution?.site ?? "", path), "utf8")?.split(/\r?\n/) ?? [])
    .filter((line) => line.trim() && !line.startsWith("#"));
}

function isCode(pthLine: string): boolean {
  return /^import\s/.test(pthLine);
}

function tryParseRequirement(line: string): Requirement[] {
  try {
    return [parseRequirement(line, true)];
  } catch (error) {
    if (error instanceof TpdmError) return [];
    throw error;
  }
}

/** Every package that some requirements bring in on this machine, with the requirement that leads to it. */
export function packagesBehind(
  { byName, markers }: Providers,
  roots: readonly Pick<Requirement, "name" | "extras">[],
): Map<PackageName, PackageName> {
  const found = new Map<PackageName, PackageName>();
  const seen = new Set<string>();
  const queue = roots.map(({ name, extras }) => ({ name, extras, root: name }));
  for (const { name, extras, root } of queue) {
    if (seen.has(`${name}[${extras}]`)) continue;
    seen.add(`${name}[${extras}]`);
    if (!found.has(name)) found.set(name, root);
    for (const next of byName.get(name)?.requires ?? []) {
      if (!next.marker || evaluateMarker(next.marker, markers, { extra: extras.map(normalizeName) }))
        queue.push({ name: next.name, extras: next.extras, root });
    }
  }
  return found;
}
