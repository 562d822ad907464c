/**
 * Reads vulnerability records in the OSV format, and decides which versions they affect. Published records often
 * break the schema, so a part that cannot be read is passed over and never fails the whole record.
 */
import { compareText } from "../support/words.js";
import { normalizeName, type PackageName } from "./name.js";
import { compareVersions, tryParseVersion, type Version, withoutLocal } from "./version.js";

export interface Advisory {
  readonly id: string;
  readonly aliases: readonly string[];
  readonly isWithdrawn: boolean;
  readonly summary: string;
  readonly details: string;
  /** CVSS vectors. */
  readonly vectors: readonly string[];
  /** The database's own word for the severity, such as GitHub's "MODERATE". */
  readonly rating: string | undefined;
  readonly url: string | undefined;
  /** Only the packages of PyPI. */
  readonly affected: readonly Affected[];
}

interface Affected {
  readonly name: PackageName;
  readonly versions: readonly string[];
  /** The events of each range, in ascending order. */
  readonly ranges: readonly (readonly RangeEvent[])[];
}

/** In the order in which events at one version take effect. */
const EVENT_KINDS = ["fixed", "introduced", "last_affected", "limit"] as const;

interface RangeEvent {
  readonly kind: (typeof EVENT_KINDS)[number];
  /** Undefined stands before every version. */
  readonly version: Version | undefined;
}

const field = (value: unknown, key: string): unknown => (value as Record<string, unknown> | null)?.[key];
const items = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const texts = (values: readonly unknown[]): string[] => values.filter((value) => typeof value === "string");
const text = (value: unknown): string | undefined => texts([value])[0]?.trim() || undefined;

/** Undefined if the value is no record at all. */
export function readAdvisory(record: unknown): Advisory | undefined {
  const id = text(field(record, "id"));
  if (!id) return undefined;
  const affected = items(field(record, "affected")).filter(
    (each) => text(field(field(each, "package"), "ecosystem"))?.toLowerCase() === "pypi",
  );
  const references = items(field(record, "references"));
  const links = [...references.filter((each) => field(each, "type") === "ADVISORY"), ...references];
  return {
    id,
    aliases: texts(items(field(record, "aliases"))),
    isWithdrawn: Boolean(field(record, "withdrawn")),
    summary: text(field(record, "summary")) ?? "",
    details: text(field(record, "details")) ?? "",
    vectors: texts(
      [record, ...affected]
        .flatMap((each) => items(field(each, "severity")))
        .map((each) => field(each, "score")),
    ),
    rating: text(field(field(record, "database_specific"), "severity")),
    url: texts(links.map((each) => field(each, "url"))).find((url) => /^https?:\/\/\S+$/.test(url)),
    affected: affected.map(readAffected),
  };
}

function readAffected(affected: unknown): Affected {
  const versions = texts(items(field(affected, "versions")));
  const ranges = items(field(affected, "ranges"))
    // The events of a `GIT` range are commits.
    .filter((range) => field(range, "type") === "ECOSYSTEM" || field(range, "type") === "SEMVER")
    .map((range) => readEvents(items(field(range, "events")), versions.length === 0));
  return { name: normalizeName(text(field(field(affected, "package"), "name")) ?? ""), versions, ranges };
}

/** A bound that is no version voids its range, unless the record has nothing else: then its leading numbers count. */
function readEvents(listed: readonly unknown[], mustGuess: boolean): RangeEvent[] {
  const events: RangeEvent[] = [];
  for (const item of listed) {
    for (const kind of EVENT_KINDS) {
      const bound = text(field(item, kind));
      if (bound === undefined || bound === "*") continue;
      const guess = mustGuess ? tryParseVersion(/\d+(\.\d+)*/.exec(bound)?.[0] ?? "") : undefined;
      const version = tryParseVersion(bound) ?? guess;
      if (!version) return [];
      const last = events.at(-1);
      // A range that is fixed where it starts is empty, and sorting would leave it open.
      if (kind === "fixed" && last?.kind === "introduced" && last.version?.key === version.key) events.pop();
      else events.push({ kind, version: kind === "introduced" && bound === "0" ? undefined : version });
    }
  }
  return events.sort(
    (a, b) =>
      compareText(a.version?.key ?? "", b.version?.key ?? "") ||
      EVENT_KINDS.indexOf(a.kind) - EVENT_KINDS.indexOf(b.kind),
  );
}

/** A local build, such as `2.1+cpu`, has the vulnerabilities of its public version. */
export function isAffected(advisory: Advisory, name: PackageName, version: Version): boolean {
  const { key } = withoutLocal(version);
  const isListed = (listed: string): boolean =>
    [key, version.key].includes(tryParseVersion(listed)?.key ?? "");
  return advisory.affected.some(
    (each) =>
      each.name === name &&
      (each.ranges.some((events) => isInRange(events, key)) || each.versions.some(isListed)),
  );
}

function isInRange(events: readonly RangeEvent[], key: string): boolean {
  const limit = events.findLast(({ kind }) => kind === "limit")?.version;
  if (limit && key >= limit.key) return false;
  const passed = events.findLast(({ kind, version }) =>
    kind === "last_affected" ? key > (version?.key ?? "") : kind !== "limit" && key >= (version?.key ?? ""),
  );
  return passed?.kind === "introduced";
}

/** The lowest later version that some record names as a fix and that none of them calls affected. */
export function firstFixedVersion(
  advisories: readonly Advisory[],
  name: PackageName,
  current: Version,
): Version | undefined {
  return advisories
    .flatMap(({ affected }) => affected.filter((each) => each.name === name))
    .flatMap(({ ranges }) => ranges.flat())
    .flatMap(({ kind, version }) => (kind === "fixed" && version && version.key > current.key ? version : []))
    .sort(compareVersions)
    .find((version) => !advisories.some((advisory) => isAffected(advisory, name, version)));
}

/** Groups the records that describe one vulnerability: those that share an id or an alias, even indirectly. */
export function groupByAliases(advisories: readonly Advisory[]): Advisory[][] {
  let groups: Advisory[][] = [];
  for (const advisory of advisories) {
    const names = new Set([advisory.id, ...advisory.aliases]);
    const related = groups.filter((group) =>
      group.some(({ id, aliases }) => [id, ...aliases].some((name) => names.has(name))),
    );
    groups = [...groups.filter((group) => !related.includes(group)), [...related.flat(), advisory]];
  }
  return groups;
}
