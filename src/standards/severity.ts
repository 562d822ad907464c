/** Rates a vulnerability from the CVSS vectors in its records, or else from the word that their database uses. */
import cvss from "ae-cvss-calculator";
import type { Advisory } from "./advisory.js";

/** From the worst to the least. */
export const SEVERITIES = ["critical", "high", "medium", "low", "unknown"] as const;
export type Severity = (typeof SEVERITIES)[number];

/** Where records disagree, the highest score counts. */
export function rateSeverity(advisories: readonly Advisory[]): {
  severity: Severity;
  score: number | undefined;
} {
  const scores = advisories.flatMap(({ vectors }) => vectors.flatMap((vector) => scoreOf(vector) ?? []));
  if (scores.length > 0) {
    const score = Math.max(...scores);
    return { severity: score >= 9 ? "critical" : score >= 7 ? "high" : score >= 4 ? "medium" : "low", score };
  }
  const words = advisories.map(({ rating }) => rating?.toLowerCase().replace("moderate", "medium"));
  return { severity: SEVERITIES.find((severity) => words.includes(severity)) ?? "unknown", score: undefined };
}

function scoreOf(vector: string): number | undefined {
  try {
    const parsed = cvss.fromVector(vector);
    if (!parsed?.isBaseFullyDefined()) return undefined;
    const { base, overall } = parsed.calculateScores() as { base?: number; overall: number };
    // Version 4 has a single score, where the earlier versions have a base score and adjusted ones.
    return vector.startsWith("CVSS:4") ? overall : base;
  } catch {
    return undefined;
  }
}
