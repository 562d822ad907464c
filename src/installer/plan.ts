/** Decides what a sync changes. It touches nothing, so `--dry-run` is the same code. */

import type { LockedPackage } from "../lockfile/lock.js";
import type { PackageName } from "../standards/name.js";
import { keyAfterLocals, tryParseVersion } from "../standards/version.js";
import type { Patch } from "./applied-patch.js";
import type { InstalledDistribution } from "./installed.js";
import type { Provenance } from "./provenance.js";

export interface RequiredPackage {
  readonly entry: LockedPackage;
  /** The project asks for it by name. */
  readonly requested: boolean;
  /** For a package from a link: the text that must be unchanged for an installed copy to be kept. */
  readonly origin: string | undefined;
  readonly patch?: Patch | undefined;
}

export interface InstalledPackage extends InstalledDistribution {
  /** As `RequiredPackage.origin`; undefined if it came from an index. */
  readonly origin: string | undefined;
  /** The hash of the patch that it was installed with. */
  readonly patchHash?: string | undefined;
  /** Absent if another tool installed it. */
  readonly provenance?: Provenance | undefined;
}

export interface PlanOptions {
  /** Whether a package that is not wanted may stay. */
  keeps(name: PackageName): boolean;
  readonly reinstall: boolean;
  /** Whether a copy of the right version and origin would come out the same if it were installed today. */
  isCurrent?(installed: InstalledPackage, entry: LockedPackage): boolean;
}

export interface Installation extends RequiredPackage {
  readonly replaces: readonly InstalledPackage[];
}

export interface SyncPlan {
  readonly install: readonly Installation[];
  readonly remove: readonly InstalledPackage[];
}

/** Cleaning keeps these packages, because people need them to repair an environment. */
const SPARED: readonly string[] = ["pip", "setuptools", "wheel"];

export function planSync(
  wanted: readonly RequiredPackage[],
  present: readonly InstalledPackage[],
  { keeps, reinstall, isCurrent = () => true }: PlanOptions,
): SyncPlan {
  const byName = new Map<PackageName, InstalledPackage[]>();
  for (const each of present) byName.set(each.name, [...(byName.get(each.name) ?? []), each]);
  const fits = (copy: InstalledPackage, each: RequiredPackage): boolean =>
    copy.patchHash === each.patch?.hash && serves(copy, each);
  const install: Installation[] = [];
  for (const each of wanted) {
    const replaces = byName.get(each.entry.name) ?? [];
    byName.delete(each.entry.name);
    const [only, another] = replaces;
    if (reinstall || !only || another || !fits(only, each) || !isCurrent(only, each.entry))
      install.push({ ...each, replaces });
  }
  // Some backends' editable wheels need this package, although no lockfile lists it.
  const spared = wanted.some(({ entry }) => entry.editable) ? [...SPARED, "editables"] : SPARED;
  return {
    install,
    remove: [...byName.values()].flat().filter(({ name }) => !keeps(name) && !spared.includes(name)),
  };
}

/** PDM locks a repository under the name in its requirement. The copy that came from there shows the real name. */
export function withInstalledNames(
  wanted: readonly RequiredPackage[],
  present: readonly InstalledPackage[],
): RequiredPackage[] {
  return wanted.map((each) => {
    const copies = each.origin === undefined ? [] : present.filter(({ origin }) => origin === each.origin);
    const [copy] = copies;
    if (!copy || wanted.some(({ entry }) => copies.some(({ name }) => name === entry.name))) return each;
    return { ...each, entry: { ...each.entry, name: copy.name } };
  });
}

export function isEmptyPlan({ install, remove }: SyncPlan): boolean {
  return install.length + remove.length === 0;
}

function serves(present: InstalledPackage, { entry, origin }: RequiredPackage): boolean {
  if (origin !== undefined || present.origin !== undefined) return origin === present.origin;
  // A release whose metadata gives another version than its file name would otherwise be installed by each sync.
  if (present.version === entry.version || present.provenance?.lockedVersion === entry.version) return true;
  const [installed, locked] = [tryParseVersion(present.version), tryParseVersion(entry.version)];
  if (!installed || !locked) return false;
  // The lock leaves out a local label, and then its files say which one it means.
  const isLocalVariant =
    installed.key.startsWith(locked.key) &&
    installed.key < keyAfterLocals(locked) &&
    locked.local === undefined;
  return (
    installed.key === locked.key ||
    (isLocalVariant && entry.files.some(({ name }) => name.includes(`+${installed.local}`)))
  );
}
