/**
 * Finds the releases that were tried and dropped, but may still have influenced the solution.
 *
 * A release's requirements are recorded when it is tried, and backtracking does not remove that record. They may have
 * allowed a pre-release, added a link, or made a package seem needed in more places and so caused a split. Solving
 * again without such releases shows whether any of that was necessary.
 */

import { isPrerelease } from "../standards/version.js";
import type { RegionSolution } from "./assemble.js";
import type { Candidate } from "./candidate.js";
import type { TargetTools } from "./chooser.js";
import type { Dependency } from "./dependencies.js";

export function releaseId({ name, version }: Candidate): string {
  return `${name} ${version.key}`;
}

/** Counts the unwanted parts of a solution: additional versions of a package, pre-releases and links. */
export function blemishes(solutions: readonly RegionSolution[]): number {
  const kept = [...keptReleases(solutions).values()];
  const unusual = kept.filter(({ version, origin }) => isPrerelease(version) || origin.kind === "link");
  return furtherVersions(kept) + unusual.length;
}

export function suspectReleases(solutions: readonly RegionSolution[], tried: TargetTools["tried"]): string[] {
  const byId = keptReleases(solutions);
  const kept = [...byId.values()];
  const isSplit = furtherVersions(kept) > 0;
  const early = new Set(kept.filter(({ version }) => isPrerelease(version)).map(({ name }) => name));
  const isTelling = ({ requirement }: Dependency): boolean =>
    requirement.link !== undefined || early.has(requirement.name);
  const suspects: string[] = [];
  tried.forEach((read, candidate) => {
    let isSuspect = isSplit;
    for (const { dependencies } of read) isSuspect ||= dependencies.some(isTelling);
    if (isSuspect) suspects.push(releaseId(candidate));
  });
  return suspects.filter((id) => !byId.has(id));
}

function keptReleases(solutions: readonly RegionSolution[]): Map<string, Candidate> {
  return new Map(
    solutions.flatMap(({ selected }) =>
      [...selected.values()].map(({ candidate }) => [releaseId(candidate), candidate] as const),
    ),
  );
}

function furtherVersions(kept: readonly Candidate[]): number {
  return kept.length - new Set(kept.map(({ name }) => name)).size;
}
