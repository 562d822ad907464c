/** Prints the result of an audit, as text or as JSON. */
import type { AuditResult } from "../../operations/audit/audit.js";
import { type AuditReport, isSameFlaw, type LocatedFinding } from "../../operations/audit/findings.js";
import { describePaths } from "../../operations/audit/locations.js";
import type { Obstacle } from "../../operations/audit/plan-fix.js";
import { remember } from "../../support/async.js";
import { count } from "../../support/words.js";
import { printable } from "./table.js";
import type { Style, Terminal } from "./terminal.js";

export function showAudit(terminal: Terminal, result: AuditResult): void {
  const { style } = terminal;
  const { findings, ignored } = result.report;
  const byRelease = new Map<string, LocatedFinding[]>();
  for (const finding of findings)
    remember(byRelease, `${finding.name} ${finding.version}`, () => []).push(finding);
  for (const [release, own] of byRelease) {
    const obstacles = obstaclesOf(result).filter(({ name }) => name === own[0]?.name);
    const lines = [
      ...describePaths(own[0]?.paths ?? []).map((line) => style.dim(printable(line))),
      ...own.flatMap((finding) => describeFinding(finding, style)),
      ...obstacles.flatMap(({ reason, detail }) => [
        `${style.bold(style.cyan("not fixed:"))} ${reason}`,
        ...(detail?.split("\n").map((line) => `    ${printable(line)}`) ?? []),
      ]),
    ];
    terminal.print(`${[style.bold(printable(release)), ...lines.map((line) => `  ${line}`)].join("\n")}\n`);
  }
  for (const { id, name, version, ignore } of ignored) {
    const terms = `${ignore.expires ? ` until ${ignore.expires}` : ""}${ignore.reason ? `: ${ignore.reason}` : ""}`;
    terminal.status(printable(`Ignored ${id} in ${name} ${version}${terms}`));
  }
  for (const line of describeUnchecked(result.report)) terminal.print(printable(line));
}

function describeFinding(finding: LocatedFinding, { bold, dim, green, red, yellow }: Style): string[] {
  const { kind, id, aliases, severity, score, summary, fixedIn, url } = finding;
  const rating =
    severity === "unknown" ? "unrated" : `${severity}${score === undefined ? "" : ` ${score.toFixed(1)}`}`;
  const colour = severity === "critical" || severity === "high" ? red : yellow;
  const label = bold(colour(kind === "vulnerability" ? rating : kind));
  if (kind !== "vulnerability" && kind !== "malware")
    return [`${label}  ${printable(summary)} ${dim(`(${id})`)}`];
  const names = printable(id) + (aliases.length > 0 ? dim(printable(` (${aliases.join(", ")})`)) : "");
  return [
    `${label}  ${names}  ${fixedIn ? green(`fixed in ${fixedIn}`) : "no fix is known"}`,
    ...[summary && printable(summary), url && dim(printable(url))].flatMap((line) =>
      line ? `    ${line}` : [],
    ),
  ];
}

function describeUnchecked({ unchecked }: AuditReport): string[] {
  const byReason = new Map<string, string[]>();
  for (const { name, version, check, reason } of unchecked) {
    const heading = check === "index" ? "Not checked for yanks or project status" : "Not checked";
    remember(byReason, `${heading}: ${reason}`, () => []).push(`${name} ${version}`.trim());
  }
  return [...byReason].flatMap(([heading, names]) => [heading, `  ${names.join(", ")}`]);
}

export function summarizeAudit(result: AuditResult, dryRun: boolean): string {
  const { checked, findings, ignored, unchecked } = result.report;
  const affected = new Set(findings.map(({ name }) => name)).size;
  const skipped = unchecked.filter(({ check }) => check === "advisories").length;
  const fixed = fixedFindings(result).length;
  const parts = [
    findings.length > 0
      ? `${count(findings.length, "finding")} in ${count(affected, "package")}`
      : "no findings",
    ...(fixed > 0 ? [`${fixed} ${dryRun ? "would be fixed" : "fixed"}`] : []),
    ...(ignored.length > 0 ? [`${ignored.length} ignored`] : []),
    ...(skipped > 0 ? [`${count(skipped, "package")} not checked`] : []),
  ];
  return `Audited ${count(checked, "package")}: ${parts.join(", ")}`;
}

export function auditAsJson(result: AuditResult): Record<string, unknown> {
  const { checked, findings, ignored, unchecked } = result.report;
  return {
    checked,
    findings: findings.map(findingAsJson),
    ignored: ignored.map(({ ignore, ...finding }) => ({
      ...findingAsJson(finding),
      reason: ignore.reason ?? null,
      expires: ignore.expires ?? null,
    })),
    unchecked: unchecked.map(({ name, ...rest }) => ({ package: name, ...rest })),
    ...(result.fix && {
      fixed: fixedFindings(result).map(findingAsJson),
      obstacles: obstaclesOf(result).map(({ name, reason, detail }) => ({
        package: name,
        reason,
        detail: detail ?? null,
      })),
    }),
  };
}

function findingAsJson(finding: LocatedFinding): object {
  const {
    kind,
    name,
    version,
    id,
    aliases,
    severity,
    score = null,
    summary,
    fixedIn = null,
    url = null,
    paths,
  } = finding;
  return {
    kind,
    package: name,
    version,
    id,
    aliases,
    severity,
    score,
    summary,
    fixed_in: fixedIn,
    url,
    paths,
  };
}

function fixedFindings({ report, fix }: AuditResult): LocatedFinding[] {
  return (
    fix?.before.findings.filter((old) => !report.findings.some((finding) => isSameFlaw(old, finding))) ?? []
  );
}

/** The fix for a later package can also fix a package whose own fix failed. */
function obstaclesOf({ report, fix }: AuditResult): Obstacle[] {
  return (
    fix?.plan.obstacles.filter(({ name }) => report.findings.some((finding) => finding.name === name)) ?? []
  );
}
