/** Small locks from a short description. */
import type { Lock, LockedPackage } from "../../src/lockfile/lock.js";
import { normalizeName } from "../../src/standards/name.js";
import { sha256 } from "../../src/support/hash.js";

/** From "name version". */
export function entry(pin: string, rest: Partial<LockedPackage> = {}): LockedPackage {
  const [name = "", version = ""] = pin.split(" ");
  const file = `${name}-${version}-py3-none-any.whl`;
  return {
    name: normalizeName(name),
    version,
    extras: [],
    requiresPython: "",
    summary: "",
    link: undefined,
    editable: false,
    revision: undefined,
    groups: ["default"],
    marker: undefined,
    dependencies: [],
    files: rest.link
      ? []
      : [{ name: file, hash: `sha256:${sha256(file)}`, url: `https://example.org/${file}` }],
    ...rest,
  };
}

export function lockOf(entries: readonly (string | LockedPackage)[], rest: Partial<Lock> = {}): Lock {
  return {
    format: "pdm",
    version: "4.5.1",
    groups: ["default"],
    strategies: ["inherit_metadata"],
    targets: [{ requiresPython: ">=3.8" }],
    contentHash: undefined,
    inputs: undefined,
    packages: entries.map((each) => (typeof each === "string" ? entry(each) : each)),
    ...rest,
  };
}

export function pinsOf({ packages }: Lock): string[] {
  return packages.map(({ name, version }) => `${name} ${version}`);
}
