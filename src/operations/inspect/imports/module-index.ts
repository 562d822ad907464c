/** Maps dotted module names to whoever provides them, given the paths of their files. */

interface Entry<Owner> {
  readonly owners: Set<Owner>;
  /** Those who have a file for this very module. If there are none, it is a namespace package. */
  readonly definers: Set<Owner>;
}

const MODULE_FILE = /^((?:[^./]+\/)*[^./]+)(?:\.py[ciw]?|\.pyx|(?:\.[^./]+)?\.(?:so|pyd))$/;

/** The parts of the module's name, for a path from a directory on `sys.path`. */
export function moduleParts(path: string): string[] | undefined {
  const parts = MODULE_FILE.exec(path)?.[1]?.split("/");
  if (!parts || parts.includes("__pycache__")) return undefined;
  return parts.at(-1) === "__init__" ? parts.slice(0, -1) : parts;
}

export class ModuleIndex<Owner> {
  private readonly entries = new Map<string, Entry<Owner>>();

  add(owner: Owner, path: string): void {
    const parts = moduleParts(path) ?? [];
    for (let length = 1; length <= parts.length; length++) {
      const name = parts.slice(0, length).join(".");
      const entry = this.entries.get(name) ?? { owners: new Set(), definers: new Set() };
      this.entries.set(name, entry);
      entry.owners.add(owner);
      if (length === parts.length) entry.definers.add(owner);
    }
  }

  /**
   * Who provides a module. A regular package answers for any name below it, since that may be an attribute or
   * a generated module. A namespace package, which several owners share, answers only for what is in it.
   */
  find(module: string): Owner[] {
    const exact = this.entries.get(module);
    return exact && exact.definers.size === 0 ? [...exact.owners] : this.findRegular(module);
  }

  /** Like `find`, but a bare directory does not count. */
  findRegular(module: string): Owner[] {
    for (let name = module; name; name = name.slice(0, Math.max(0, name.lastIndexOf(".")))) {
      const definers = this.entries.get(name)?.definers;
      if (definers?.size) return [...definers];
    }
    return [];
  }
}
