/** Decides where an imported module comes from: the project, the standard library, or a package. */
import { posix } from "node:path";
import { normalizeName, type PackageName } from "../../../standards/name.js";
import { ModuleIndex } from "./module-index.js";
import type { Providers } from "./providers.js";

export interface ModuleSources {
  /** The project's own name, under which it may be installed. */
  readonly self: PackageName | undefined;
  /** The project's files, from its directory. */
  readonly files: readonly string[];
  readonly packageFolder: string | undefined;
  readonly standard: ReadonlySet<string>;
  readonly providers: Providers;
  /** Declared packages that are not installed, each with its modules if the user has listed them. */
  readonly absent: ReadonlyMap<PackageName, readonly string[] | undefined>;
}

export interface ModuleOrigin {
  /** Whether the import works without any package. A backport of a standard module is in `packages` too. */
  readonly isBuiltIn: boolean;
  readonly packages: readonly PackageName[];
}

/** The modules of popular packages whose names give no clue. They matter only if the package is not installed. */
const KNOWN_MODULES: Readonly<Record<string, readonly string[]>> = {
  attrs: ["attr", "attrs"],
  beautifulsoup4: ["bs4"],
  "opencv-python": ["cv2"],
  pillow: ["PIL"],
  protobuf: ["google.protobuf"],
  pywin32: ["pythoncom", "pywintypes", "win32api", "win32com", "win32con", "win32file", "win32gui"],
  "scikit-image": ["skimage"],
  "scikit-learn": ["sklearn"],
  setuptools: ["pkg_resources", "setuptools"],
};

export function createImportResolver(sources: ModuleSources): (module: string) => ModuleOrigin {
  const { self, files, standard, providers, absent } = sources;
  const onPath = indexBelow(files, ["", ...(sources.packageFolder ? [`${sources.packageFolder}/`] : [])]);
  const nearby = indexBelow(files, scriptFolders(files));
  return (module) => {
    if (onPath.findRegular(module).length > 0) return { isBuiltIn: true, packages: [] };
    const installed = providers.modules.find(module);
    const guessed = [...absent]
      .filter(([name, listed]) => mayProvide(name, listed, module))
      .map(([name]) => name);
    const packages = [...installed, ...guessed].filter((name) => name !== self);
    const isOwn =
      (self && installed.includes(self)) || (packages.length === 0 && nearby.find(module).length > 0);
    return { isBuiltIn: isOwn || standard.has(module.split(".")[0] ?? ""), packages };
  };
}

function indexBelow(files: readonly string[], folders: Iterable<string>): ModuleIndex<string> {
  const index = new ModuleIndex<string>();
  for (const folder of folders)
    for (const path of files) if (path.startsWith(folder)) index.add(folder, path.slice(folder.length));
  return index;
}

/** Python and pytest put a directory on the path when they run a file in it, unless it is a package. */
function scriptFolders(files: readonly string[]): Set<string> {
  const all = new Set(files);
  const folders = new Set([""]);
  for (const path of files.filter((file) => file.endsWith(".py"))) {
    for (let folder = posix.dirname(path); folder !== "."; folder = posix.dirname(folder))
      if (!all.has(`${folder}/__init__.py`)) folders.add(`${folder}/`);
  }
  return folders;
}

/** Without a `RECORD`, the package's name is the only evidence: `PyYAML` gives `yaml`, and `a-b` gives `a.b`. */
function mayProvide(name: PackageName, listed: readonly string[] | undefined, module: string): boolean {
  const bare = name.replace(/^python-|^py-?|-?py(thon)?$|-binary$/g, "");
  const modules = listed ?? (Object.hasOwn(KNOWN_MODULES, name) ? KNOWN_MODULES[name] : undefined);
  if (modules) return modules.some((known) => `${module}.`.startsWith(`${known}.`));
  const parts = module.split(".");
  return parts.some((_, i) => [name, bare].includes(normalizeName(parts.slice(0, i + 1).join("-"))));
}
