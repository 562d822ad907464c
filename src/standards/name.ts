/** Validates package names, and normalises them by PEP 503. */

/** A distribution name in PEP 503 normal form. */
export type PackageName = string & { readonly __brand: "PackageName" };

/** Extras and dependency groups are normalised by the same rule. */
export function normalizeName(name: string): PackageName {
  if (!/[^a-z0-9-]|--/.test(name)) return name as PackageName;
  return name.replace(/[-_.]+/g, "-").toLowerCase() as PackageName;
}

export function isValidName(name: string): boolean {
  return /^[a-z0-9](?:[\w.-]*[a-z0-9])?$/i.test(name);
}

/** `name[a,b]`, or the bare name without extras. */
export function withExtras(name: string, extras: readonly string[]): string {
  return extras.length > 0 ? `${name}[${extras.join(",")}]` : name;
}

/** The name that a requirement line begins with, without parsing the rest. */
export function leadingName(line: string): PackageName {
  return normalizeName(/^[\w.-]*/.exec(line)?.[0] ?? "");
}
