/** Lists, unpacks, links and removes the Pythons in `python.install_root`, under the names that PDM uses. */
import {
  lstatSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { errorMessage, explainSystemError, TpdmError } from "../support/errors.js";
import { isInside, listFolder, removeTree, uniqueName } from "../support/files.js";
import { didYouMean, listOf } from "../support/words.js";
import { pythonIn } from "./environment.js";
import type { Interpreter } from "./interpreter.js";

export interface ManagedPython {
  readonly name: string;
  readonly folder: string;
  /** Undefined if it is broken, as when a link's target is gone. */
  readonly python: string | undefined;
}

/** Hidden names are work in progress. A directory that has no Python and no Python's name is someone else's. */
export function managedPythons(root: string): ManagedPython[] {
  return listFolder(root)
    .filter((name) => !name.startsWith("."))
    .map((name) => ({ name, folder: join(root, name), python: pythonIn(join(root, name)) }))
    .filter(
      ({ name, folder, python }) => python || /^\w+@\d/.test(name) || lstatSync(folder).isSymbolicLink(),
    );
}

/** `cpython@` may be left out. So may the end of the version, if only one installed Python then matches. */
export function managedPython(root: string, wanted: string): ManagedPython {
  const all = managedPythons(root);
  const full = wanted.includes("@") ? wanted.toLowerCase() : `cpython@${wanted.toLowerCase()}`;
  const exact = all.find(({ name }) => name === wanted) ?? all.find(({ name }) => name === full);
  const matches = exact ? [exact] : all.filter(({ name }) => name.startsWith(`${full}.`));
  if (matches.length === 1) return matches[0] as ManagedPython;
  const names = (matches.length > 0 ? matches : all).map(({ name }) => name);
  if (matches.length > 0)
    throw new TpdmError("ambiguous-python", `${wanted} could be ${listOf(names, "or")}`);
  throw new TpdmError("no-python", `${wanted} is not installed in ${root}`, {
    hint:
      didYouMean(full, names) ??
      (names.length > 0 ? `the installed Pythons are ${listOf(names)}` : undefined),
  });
}

/**
 * If the Python is a link, only the link is deleted. It is hidden first, so that a half-deleted Python is never
 * found.
 */
export function removeManaged(folder: string): void {
  const hidden = join(dirname(folder), `.removed-${uniqueName()}`);
  renameSync(folder, hidden);
  removeTree(hidden);
}

/** Returns the installation that the link leads to. */
export function linkManaged(root: string, name: string, { executable }: Interpreter): string {
  if (!/^\w[\w.@+-]*$/.test(name)) {
    throw new TpdmError("invalid-name", `"${name}" cannot name a link`, {
      hint: "use a name such as cpython@3.12",
    });
  }
  const link = join(root, name);
  if (lstatSync(link, { throwIfNoEntry: false })) {
    throw new TpdmError("python-exists", `${link} already exists`, {
      hint: `choose another name with --name, or run \`tpdm python remove ${name}\``,
    });
  }
  const folder = dirname(executable);
  const installation = /^(bin|Scripts)$/.test(basename(folder)) ? dirname(folder) : folder;
  mkdirSync(root, { recursive: true });
  symlinkSync(installation, link, "junction");
  return installation;
}

/** Unpacks a standalone archive into `staging`, ready to be renamed to `destination`. */
export async function unpackPython(archive: string, staging: string, destination: string): Promise<void> {
  try {
    await extractWithLinks(archive, staging);
  } catch (error) {
    const explained = explainSystemError(error);
    if (explained instanceof TpdmError) throw explained;
    throw new TpdmError("bad-archive", `cannot unpack ${basename(archive)}: ${errorMessage(error)}`);
  }
  const library = join(staging, "lib");
  for (const folder of listFolder(library).filter((name) => name.startsWith("python3"))) {
    for (const name of listFolder(join(library, folder)).filter((file) =>
      /^_sysconfigdata_.*\.py$/.test(file),
    )) {
      rewrite(join(library, folder, name), (text) => relocateSysconfig(text, destination));
    }
  }
  for (const name of listFolder(join(library, "pkgconfig"))) {
    rewrite(join(library, "pkgconfig", name), (text) =>
      text.replace(/(?<==)\/install\b/g, () => destination),
    );
  }
}

/**
 * tar refuses a link to a link, which an installation may have. Links are created last, so no file is written through
 * one.
 */
async function extractWithLinks(archive: string, folder: string): Promise<void> {
  const { extract } = await import("tar");
  mkdirSync(folder);
  const root = realpathSync(folder);
  const links = new Map<string, string>();
  extract({
    file: archive,
    cwd: root,
    strip: 1,
    strict: true,
    preserveOwner: false,
    sync: true,
    filter(path, entry) {
      if (!("linkpath" in entry) || entry.type !== "SymbolicLink") return true;
      links.set(join(root, path.slice(path.indexOf("/") + 1)), entry.linkpath ?? "");
      return false;
    },
  });
  for (const [path, target] of links) {
    const isWithin = isInside(root, path) && isInside(root, resolve(dirname(path), target));
    const isThroughLink = [...links.keys()].some((link) => path.startsWith(link + sep));
    if (!isWithin || isThroughLink)
      throw new Error(`the link ${basename(path)} may lead out of its directory`);
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(target, path);
  }
}

/** The builds record the directory and the compiler of the machine that made them, and extensions are built by that record. */
export function relocateSysconfig(source: string, prefix: string): string {
  const escaped = prefix.replace(/['"\\]/g, "\\$&");
  return source
    .replace(/(?<=['" ])clang(\+\+)?(?=['" ])/g, (_, plus?: string) => (plus ? "c++" : "cc"))
    .replace(/(?<=['"])\/[\w/.-]*llvm-ar(?=['"])/g, "ar")
    .replace(/ ?-isysroot [^\s'"]+/g, "")
    .replace(/(?<=['" ]|-[IL])\/install(?=['" /])/g, () => escaped);
}

function rewrite(path: string, edit: (text: string) => string): void {
  if (lstatSync(path).isFile()) writeFileSync(path, edit(readFileSync(path, "utf8")));
}
