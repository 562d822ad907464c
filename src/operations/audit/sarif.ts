/** Writes an audit as SARIF 2.1.0, which code-scanning services show as alerts on the lockfile. */
import { sha256 } from "../../support/hash.js";
import type { AuditReport, Finding, LocatedFinding } from "./findings.js";
import { describePaths } from "./locations.js";

const LEVELS = {
  critical: "error",
  high: "error",
  medium: "warning",
  low: "note",
  unknown: "warning",
} as const;
/** Services rank alerts by a score, so a finding that was rated only in words gets the lowest score of its rating. */
const LOWEST_SCORES = { critical: 9, high: 7, medium: 4, low: 0.1, unknown: undefined } as const;

/** `lockfile` is a relative path with forward slashes. Ignored findings are left out, so that their alerts close. */
export function formatSarif({ findings, unchecked }: AuditReport, lockfile: string): string {
  const rules = new Map(findings.map((finding) => [finding.id, describeRule(finding)]));
  const uri = lockfile.split("/").map(encodeURIComponent).join("/");
  const result = ({
    id,
    name,
    version,
    severity,
    summary,
    fixedIn,
    paths,
    line,
  }: LocatedFinding): object => ({
    ruleId: id,
    level: LEVELS[severity],
    message: {
      text: [
        `${name} ${version}: ${summary || id}`,
        fixedIn ? `fixed in ${fixedIn}` : [],
        describePaths(paths),
      ]
        .flat()
        .join("\n"),
    },
    locations: [{ physicalLocation: { artifactLocation: { uri }, region: { startLine: line ?? 1 } } }],
    partialFingerprints: { "tpdmFinding/v1": sha256(`${name} ${version} ${id}`) },
  });
  const run = {
    tool: { driver: { name: "tpdm", version: TPDM_VERSION, rules: [...rules.values()] } },
    invocations: [
      {
        executionSuccessful: true,
        toolExecutionNotifications: unchecked.map(({ name, version, reason }) => ({
          level: "warning",
          message: { text: `${name} ${version} was not fully checked: ${reason}` },
        })),
      },
    ],
    results: findings.map(result),
  };
  return JSON.stringify(
    { $schema: "https://json.schemastore.org/sarif-2.1.0.json", version: "2.1.0", runs: [run] },
    null,
    2,
  );
}

function describeRule({ id, aliases, kind, summary, severity, score, url }: Finding): object {
  return {
    id,
    shortDescription: { text: summary || id },
    help: { text: [summary, [id, ...aliases].join(", "), url].filter(Boolean).join("\n") },
    helpUri: url,
    properties: {
      tags: ["security", kind],
      "security-severity": (score ?? LOWEST_SCORES[severity])?.toFixed(1),
    },
  };
}
