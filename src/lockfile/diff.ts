/** What differs between two locks, package by package. */
import { isWheel } from "../standards/file-name.js";
import { linkUrl } from "../standards/link.js";
import { markerFromText } from "../standards/marker/convert.js";
import { overlaps } from "../standards/marker/diagram.js";
import type { PackageName } from "../standards/name.js";
import { withoutCredentials } from "../support/redact.js";
import { compareText } from "../support/words.js";
import { entriesByName } from "./graph.js";
import type { Lock, LockedPackage } from "./lock.js";
import { compareVersionTexts } from "./pins.js";

/** Something that a reviewer should look at twice. */
export type Alert =
  | { readonly kind: "source"; readonly before: string; readonly after: string }
  | { readonly kind: "hash"; readonly file: string; readonly before: string; readonly after: string }
  /** The package now has to be built, which runs its code. Before, it did not. */
  | { readonly kind: "build" };

export type Aspect = "revision" | "groups" | "marker" | "files";

export interface PackageChange {
  readonly name: PackageName;
  /** `changed` keeps its version. */
  readonly kind: "added" | "removed" | "upgraded" | "downgraded" | "changed";
  readonly before: LockedPackage | undefined;
  readonly after: LockedPackage | undefined;
  /** What else differs in an entry that keeps its version. */
  readonly aspects: readonly Aspect[];
  readonly alerts: readonly Alert[];
}

type Pair = [before: LockedPackage | undefined, after: LockedPackage | undefined];

/** Sorted by name. A package that is split by marker has a change for each part that differs. */
export function diffLocks(
  before: Pick<Lock, "packages"> | undefined,
  after: Pick<Lock, "packages"> | undefined,
): PackageChange[] {
  const plain = (lock: typeof before): Map<PackageName, LockedPackage[]> =>
    entriesByName((lock?.packages ?? []).filter((entry) => entry.extras.length === 0));
  const [old, current] = [plain(before), plain(after)];
  return [...new Set([...old.keys(), ...current.keys()])].sort(compareText).flatMap((name) =>
    pairUp(old.get(name) ?? [], current.get(name) ?? [])
      .map((pair) => compare(name, pair))
      .filter(({ kind, aspects, alerts }) => kind !== "changed" || aspects.length + alerts.length > 0),
  );
}

function pairUp(before: readonly LockedPackage[], after: readonly LockedPackage[]): Pair[] {
  if (before.length < 2 && after.length < 2) return [[before[0], after[0]]];
  const [old, current] = [new Set(before), new Set(after)];
  const pairs: Pair[] = [];
  const likenesses: ((a: LockedPackage, b: LockedPackage) => boolean)[] = [
    (a, b) => a.version === b.version && a.marker === b.marker,
    (a, b) => a.version === b.version,
    (a, b) => overlaps(markerFromText(a.marker), markerFromText(b.marker)),
    () => true,
  ];
  for (const isLike of likenesses) {
    for (const entry of old) {
      const match = [...current].find((other) => isLike(entry, other));
      if (match && old.delete(entry) && current.delete(match)) pairs.push([entry, match]);
    }
  }
  return [
    ...pairs,
    ...[...old].map((entry): Pair => [entry, undefined]),
    ...[...current].map((entry): Pair => [undefined, entry]),
  ];
}

function compare(name: PackageName, [before, after]: Pair): PackageChange {
  const isNewBuild = after && needsBuild(after) && !(before && needsBuild(before));
  const builds: Alert[] = isNewBuild ? [{ kind: "build" }] : [];
  if (!before || !after)
    return { name, kind: after ? "added" : "removed", before, after, aspects: [], alerts: builds };
  // A pylock.toml gives a source tree no version.
  const order = before.version && after.version ? compareVersionTexts(after.version, before.version) : 0;
  return {
    name,
    kind: order > 0 ? "upgraded" : order < 0 ? "downgraded" : "changed",
    before,
    after,
    aspects: order === 0 ? changedAspects(before, after) : [],
    alerts: [...sourceAlerts(before, after), ...hashAlerts(before, after), ...builds],
  };
}

function changedAspects(before: LockedPackage, after: LockedPackage): Aspect[] {
  const names = ({ files }: LockedPackage): string => String(files.map((file) => file.name).sort());
  // A lock without `inherit_metadata` says nothing of groups or markers, which is no change to them.
  const bothTell = before.groups !== undefined && after.groups !== undefined;
  const differences: [Aspect, boolean][] = [
    ["revision", before.revision !== after.revision],
    ["groups", bothTell && String(before.groups?.toSorted()) !== String(after.groups?.toSorted())],
    ["marker", bothTell && markerFromText(before.marker) !== markerFromText(after.marker)],
    ["files", names(before) !== names(after)],
  ];
  return differences.filter(([, differs]) => differs).map(([aspect]) => aspect);
}

function needsBuild({ link, files }: LockedPackage): boolean {
  if (!link) return files.length > 0 && !files.some((file) => isWheel(file.name));
  return link.kind === "vcs" || !isWheel(link.kind === "url" ? link.url.replace(/\?.*/, "") : link.path);
}

const ANY_INDEX = "an index";

/** Where an entry comes from, without the branch or tag. An index's host is known only if the lockfile has URLs. */
export function describeSource({ link, files }: LockedPackage): string {
  if (!link) {
    const hosts = files.flatMap(({ url }) => /^\w+:\/\/[^/]+/.exec(withoutCredentials(url ?? "")) ?? []);
    return [...new Set(hosts)].sort().join(", ") || ANY_INDEX;
  }
  const place =
    link.kind === "path"
      ? link.path.replace(/^(?![./]|\w:)/, "./")
      : withoutCredentials(linkUrl(link.kind === "vcs" ? { ...link, ref: undefined } : link));
  return link.subdirectory ? `${place}#subdirectory=${link.subdirectory}` : place;
}

function sourceAlerts(old: LockedPackage, current: LockedPackage): Alert[] {
  const [before, after] = [describeSource(old), describeSource(current)];
  const isUntold = !old.link && !current.link && [before, after].includes(ANY_INDEX);
  return before === after || isUntold ? [] : [{ kind: "source", before, after }];
}

function hashAlerts(old: LockedPackage, current: LockedPackage): Alert[] {
  const algorithm = (hash: string): string => hash.slice(0, hash.indexOf(":"));
  const known = new Map<string, string[]>();
  for (const { name, hash } of old.files) if (hash) known.set(name, [...(known.get(name) ?? []), hash]);
  return current.files.flatMap(({ name, hash }): Alert[] => {
    const hashes = known.get(name) ?? [];
    if (hashes.includes(hash)) return [];
    // Another algorithm is flagged too: nothing shows that the file is the same.
    const before = hashes.find((other) => algorithm(other) === algorithm(hash)) ?? hashes[0];
    return before ? [{ kind: "hash", file: name, before, after: hash }] : [];
  });
}
