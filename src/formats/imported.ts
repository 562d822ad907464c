/** Defines the result of an importer: what another tool's file says, in the terms of `pyproject.toml`. */
import { isAbsolute, relative, resolve } from "node:path";
import { isAbsolutePath, type Link } from "../standards/link.js";
import { isValidName } from "../standards/name.js";
import { type RequirementLine, requirementOn } from "../standards/requirement.js";
import { statIfExists, toPosix } from "../support/files.js";
import { formatKeyPath, type TomlTable } from "../support/toml.js";
import type { TomlReader } from "../support/toml-reader.js";

export type RequirementLists = ReadonlyMap<string, readonly RequirementLine[]>;

export interface Imported {
  /** Fields of `[project]`, other than the requirements. */
  readonly metadata: TomlTable;
  /** Keys of `[tool.pdm]`, other than the sources and the development groups. */
  readonly settings: TomlTable;
  /** A relative path in any requirement starts at the imported file's directory. */
  readonly dependencies: readonly RequirementLine[];
  readonly extras: RequirementLists;
  readonly groups: RequirementLists;
  /** The groups that each group includes. */
  readonly includes?: ReadonlyMap<string, readonly string[]>;
  /** The groups to install when none is named, if that is not all of them. */
  readonly defaultGroups?: readonly string[] | undefined;
  readonly sources: readonly TomlTable[];
  /**
   * How the package that the file describes is built from now on: `own` if only its present backend can.
   * Undefined for a mere list of requirements.
   */
  readonly backend: "pdm-backend" | "own" | undefined;
  /** With the backend `own`: the `[build-system]` for a package that has none. By default it is setuptools'. */
  readonly buildSystem?: TomlTable | undefined;
  /** What could not be carried over as it was. */
  readonly warnings: readonly string[];
}

/** The requirement with its path as seen from `root`, where it was seen from `folder`. */
export function rebase(line: RequirementLine, folder: string, root: string): RequirementLine {
  return line.link ? { ...line, link: rebaseLink(line.link, folder, root) } : line;
}

export function rebaseLink(link: Link, folder: string, root: string): Link {
  if (link.kind !== "path" || isAbsolutePath(link.path)) return link;
  return { ...link, path: pathFrom(root, resolve(folder, link.path)) };
}

export function pathFrom(root: string, path: string): string {
  const route = relative(root, path);
  return toPosix(isAbsolute(route) ? route : route || ".");
}

export function unlessEmpty<T>(items: readonly T[]): readonly T[] | undefined {
  return items.length > 0 ? items : undefined;
}

/** `authors` or `maintainers` from the two fields of core metadata, each of which may list several. */
export function people(names = "", addresses = ""): readonly TomlTable[] | undefined {
  const split = (text: string): string[] =>
    text
      .split(",")
      .map((part) => part.trim())
      .filter(Boolean);
  const emails = split(addresses).map(personOf);
  const [named, whole] = [split(names), names.trim()];
  if (named.length === emails.length)
    return unlessEmpty(emails.map(({ email }, i) => ({ name: named[i], email })));
  if (emails.length === 1) return [{ name: whole || undefined, ...emails[0] }];
  return unlessEmpty([...(whole ? [{ name: whole }] : []), ...emails]);
}

/** `Name <address>`, or either part alone. */
export function personOf(text: string): TomlTable {
  const [, name = "", email] = /^([^<]*)<([^<>]*)>\s*$/.exec(text) ?? [];
  if (email !== undefined) return { name: name.trim() || undefined, email: email.trim() || undefined };
  return /^\S+@\S+$/.test(text.trim()) ? { email: text.trim() } : { name: text.trim() };
}

/** A bare requirement on the package that a table's key names. */
export function namedBy(key: string, entry: TomlReader): RequirementLine {
  if (!isValidName(key)) throw entry.error("is not the name of a package");
  return requirementOn(key);
}

/** A table of strings, checked. */
export function stringTable(table: TomlReader): TomlTable {
  return Object.fromEntries(table.entries().map(([key, value]) => [key, value.requiredString()]));
}

/** The fields of `[project]` for some groups of entry points, two of which have tables of their own. */
export function entryPointFields(
  groups: Readonly<Record<string, TomlTable>>,
  scripts: TomlTable = {},
): TomlTable {
  const { console_scripts: commands, gui_scripts: windows, ...others } = groups;
  return { scripts: { ...commands, ...scripts }, "gui-scripts": windows, "entry-points": others };
}

/** The file or directory of a top-level module, as a path from `folder`. */
export function findModule(folder: string, module: string): string | undefined {
  const path = module.replaceAll(".", "/");
  return [path, `${path}.py`, `src/${path}`, `src/${path}.py`].find((place) =>
    statIfExists(resolve(folder, place)),
  );
}

/** A warning for each key that an importer has no use for. */
export function leftOver(table: TomlReader, known: readonly string[]): string[] {
  return table
    .entries()
    .filter(([key]) => !known.includes(key))
    .map(([, { path }]) => `${formatKeyPath(path)} is left out, since nothing corresponds to it`);
}
