/** Defines what an audit reports, and turns advisories and ignores into findings. */
import type { LockedPackage } from "../../lockfile/lock.js";
import type { AuditIgnore } from "../../project/policies.js";
import type { ProjectStatus } from "../../sources/project-status.js";
import { type Advisory, firstFixedVersion, groupByAliases } from "../../standards/advisory.js";
import type { PackageName } from "../../standards/name.js";
import { rateSeverity, SEVERITIES, type Severity } from "../../standards/severity.js";
import { tryParseVersion } from "../../standards/version.js";
import { compareText } from "../../support/words.js";

export type FindingKind = "malware" | "vulnerability" | "yanked" | ProjectStatus;

export interface Finding {
  readonly kind: FindingKind;
  readonly name: PackageName;
  readonly version: string;
  /** An advisory's id, or for other findings `KIND:NAME`. */
  readonly id: string;
  readonly aliases: readonly string[];
  readonly severity: Severity;
  /** The CVSS score. */
  readonly score?: number | undefined;
  readonly summary: string;
  readonly fixedIn?: string | undefined;
  readonly url?: string | undefined;
}

export interface LocatedFinding extends Finding {
  /** The chains of requirements by which the project needs the package, the shortest first. */
  readonly paths: readonly (readonly string[])[];
  /** In the lockfile. */
  readonly line: number | undefined;
}

export interface UncheckedPackage {
  readonly name: PackageName;
  readonly version: string;
  /** "advisories" if its vulnerabilities are unknown, and "index" if only yanks and the project's status are. */
  readonly check: "advisories" | "index";
  readonly reason: string;
}

export interface AuditReport {
  /** How many packages were looked up by name and version. */
  readonly checked: number;
  readonly findings: readonly LocatedFinding[];
  readonly ignored: readonly (LocatedFinding & { readonly ignore: AuditIgnore })[];
  readonly unchecked: readonly UncheckedPackage[];
}

type Release = Pick<LockedPackage, "name" | "version">;

const KINDS: readonly FindingKind[] = [
  "malware",
  "quarantined",
  "vulnerability",
  "yanked",
  "archived",
  "deprecated",
];
/** A vulnerability is named by its first id with one of these prefixes. GitHub's records have the best summaries. */
const ID_PREFIXES = ["MAL-", "GHSA-", "PYSEC-", ""];
const MAX_SUMMARY = 160;

export function advisoryFindings({ name, version }: Release, advisories: readonly Advisory[]): Finding[] {
  const rank = ({ id }: Advisory): number => ID_PREFIXES.findIndex((prefix) => id.startsWith(prefix));
  const parsed = tryParseVersion(version);
  return groupByAliases(advisories).map((group) => {
    const records = group.toSorted((a, b) => rank(a) - rank(b) || compareText(a.id, b.id));
    const [id = "", ...aliases] = new Set([
      ...records.map((each) => each.id),
      ...records.flatMap((each) => each.aliases),
    ]);
    const isMalware = [id, ...aliases].some((each) => each.startsWith("MAL-"));
    const summary = [...records.map((each) => each.summary), ...records.map((each) => each.details)].find(
      Boolean,
    );
    return {
      kind: isMalware ? "malware" : "vulnerability",
      name,
      version,
      id,
      aliases: aliases.sort(compareText),
      ...(isMalware ? { severity: "critical" } : rateSeverity(records)),
      summary: shorten(summary ?? ""),
      fixedIn: parsed && firstFixedVersion(records, name, parsed)?.text,
      url: records.find((each) => each.url)?.url,
    };
  });
}

const INDEX_SUMMARIES = {
  yanked: "The release was yanked",
  quarantined: "The index has quarantined the project as unsafe",
  archived: "The project is archived, and will get no further fixes",
  deprecated: "The project is deprecated",
} as const;

export function indexFinding(
  { name, version }: Release,
  kind: "yanked" | ProjectStatus,
  reason = "",
): Finding {
  const summary = shorten(INDEX_SUMMARIES[kind] + (reason && `: ${reason}`));
  const severity = kind === "quarantined" ? "critical" : "unknown";
  return { kind, name, version, id: `${kind}:${name}`, aliases: [], severity, summary };
}

function shorten(text: string): string {
  const line = text.replace(/\s+/g, " ").trim();
  return line.length <= MAX_SUMMARY ? line : `${line.slice(0, MAX_SUMMARY).replace(/ \S*$/, "")} ...`;
}

export function hasId({ id, aliases }: Finding, wanted: string): boolean {
  return [id, ...aliases].some((each) => each.toLowerCase() === wanted.toLowerCase());
}

export function isSameFlaw(a: Finding, b: Finding): boolean {
  return a.name === b.name && [a.id, ...a.aliases].some((id) => hasId(b, id));
}

/** Malware comes first, and then the worst severity. */
export function compareFindings(a: Finding, b: Finding): number {
  return (
    KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) ||
    SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity) ||
    (b.score ?? 0) - (a.score ?? 0) ||
    compareText(`${a.name} ${a.version} ${a.id}`, `${b.name} ${b.version} ${b.id}`)
  );
}
