/** Resolves a project whose groups may conflict: each side on its own, and then all of them into one list of entries. */

import type { LockedPackage } from "../lockfile/lock.js";
import { markerSelection } from "../lockfile/select.js";
import { DEFAULT_GROUP, sortGroups } from "../project/groups.js";
import { formatMarker, parseMarker, reduceMarker } from "../standards/marker/expression.js";
import { tryParseVersion } from "../standards/version.js";
import { TpdmError } from "../support/errors.js";
import { silent } from "../support/events.js";
import { formatValue } from "../support/toml.js";
import { listOf } from "../support/words.js";
import type { SideRules } from "./group-sides.js";
import { holdsAll, planSides } from "./group-sides.js";
import type { SolvedSide } from "./merge-sides.js";
import type { ResolveRequest, ResolverTools } from "./request.js";
import { GroupsError, ResolutionError } from "./resolution-error.js";
import type { Precedents } from "./resolve.js";
import { resolve } from "./resolve.js";
import { pinsInForce } from "./source-pins.js";

export interface SidedResolution {
  readonly packages: readonly LockedPackage[];
  /** Empty if one resolution serves all the groups. */
  readonly sides: readonly (readonly string[])[];
}

/** How many pairs of groups are set apart, one after the other, in search of a hint. */
const MAX_SUGGESTED = 6;

export async function resolveSides(
  request: ResolveRequest,
  rules: SideRules,
  tools: ResolverTools,
): Promise<SidedResolution> {
  try {
    return await resolveEachSide(request, rules, tools);
  } catch (error) {
    if (!(error instanceof GroupsError)) throw error;
    const conflicts = await conflictsThatHelp(request, rules, { ...tools, reporter: silent }, error);
    if (!conflicts) throw error;
    const line = `conflicts = ${formatValue(conflicts.map((set) => [...set]))}`;
    throw error.withFirstHint(
      `if these groups are never installed together, put this under [tool.pdm.resolution]: ${line}`,
    );
  }
}

async function resolveEachSide(
  request: ResolveRequest,
  rules: SideRules,
  tools: ResolverTools,
): Promise<SidedResolution> {
  const pinning = [...request.policy.sourcePins.values()].flat().flatMap(({ group }) => group ?? []);
  const { sides, clashes } = planSides(rules, request.requirements, [...new Set(pinning)]);
  const telling = [...new Set(sides.flatMap(({ groups }) => groups))];
  const common = rules.groups.filter((group) => !telling.includes(group));
  if (telling.length === 0) return { packages: await resolve(narrow(request, common), tools), sides: [] };

  const precedents: Precedents = new Map();
  const solved: SolvedSide[] = [];
  for (const { groups, isOptional } of sides) {
    const own = narrow(withEntriesFor(request, [...common, ...groups]), [...common, ...groups]);
    // A side exists for the packages that its own groups require, so those do not follow the other sides' versions.
    for (const { requirement, groups: trail } of own.requirements)
      if (requirement.name && groups.includes(trail[0] ?? ""))
        for (const taken of precedents.values()) taken.delete(requirement.name);
    try {
      solved.push({ groups, packages: await resolve(own, tools, precedents) });
    } catch (error) {
      if (!(error instanceof ResolutionError)) throw error;
      const others = telling.filter((group) => !groups.includes(group));
      if (!isOptional) throw Object.assign(error, { message: `${error.message}, with ${listOf(groups)}` });
      const message = `without ${listOf(others, "or")}, ${error.message}, so an install without them gets the packages of one of them`;
      tools.reporter({ kind: "warning", message });
    }
  }
  const { mergeSolvedSides } = await import("./merge-sides.js");
  const ordered = newestFirst(solved, pinning);
  return {
    packages: mergeSolvedSides(ordered, clashes, request),
    sides: ordered.map(({ groups }) => groups),
  };
}

/** An install that names no side gets the first one, which should not be the side that tests an old release. */
function newestFirst(sides: readonly SolvedSide[], pinning: readonly string[]): SolvedSide[] {
  const mainVersions = ({ packages }: SolvedSide): Map<string, string> => {
    const newest = new Map<string, string>();
    for (const { name, version } of packages.filter(({ groups }) => groups?.includes(DEFAULT_GROUP))) {
      const key = tryParseVersion(version)?.key ?? "";
      if (key > (newest.get(name) ?? "")) newest.set(name, key);
    }
    return newest;
  };
  const versions = sides.map(mainVersions);
  return sides
    .map((side) => ({
      side,
      pins: side.groups.filter((group) => pinning.includes(group)).length,
      behind: [...mainVersions(side)].filter(([name, key]) =>
        versions.some((other) => (other.get(name) ?? "") > key),
      ).length,
    }))
    .sort((a, b) => a.pins - b.pins || a.behind - b.behind)
    .map(({ side }) => side);
}

/** Narrows the request to some of its groups. */
function narrow(request: ResolveRequest, groups: readonly string[]): ResolveRequest {
  const requirements = request.requirements.filter(
    ({ groups: [top] }) => top === undefined || groups.includes(top),
  );
  return {
    ...request,
    requirements,
    policy: { ...request.policy, sourcePins: pinsInForce(request.policy.sourcePins, groups, requirements) },
  };
}

/** A side keeps its own earlier versions. Only for a package that is new to it does it start from another side's. */
function withEntriesFor(request: ResolveRequest, groups: readonly string[]): ResolveRequest {
  const all = request.previous ?? [];
  const selection = markerSelection(groups, undefined);
  const own = all.flatMap((entry) => {
    if (!entry.selector)
      return entry.groups?.some((group) => groups.includes(group)) === false ? [] : [entry];
    const rest = reduceMarker(parseMarker(entry.selector), {}, selection);
    return rest === false ? [] : [{ ...entry, marker: rest === true ? undefined : formatMarker(rest) }];
  });
  const names = new Set(own.map(({ name }) => name));
  return { ...request, previous: [...own, ...all.filter(({ name }) => !names.has(name))] };
}

/** Separates the two groups behind each failure in turn. Returns all the conflicts if that leads to a solution. */
async function conflictsThatHelp(
  request: ResolveRequest,
  rules: SideRules,
  tools: ResolverTools,
  failure: GroupsError,
): Promise<SideRules["conflicts"] | undefined> {
  const pairs: string[][] = [];
  for (let error: unknown = failure; error instanceof GroupsError && pairs.length < MAX_SUGGESTED; ) {
    const pair = sortGroups(error.groups.filter((group) => group !== DEFAULT_GROUP)).slice(0, 2);
    if (pair.length < 2 || pairs.some((known) => holdsAll(known, pair))) return undefined;
    pairs.push(pair);
    // Three groups that all exclude each other read best as one list.
    const named = sortGroups(pairs.flat());
    const isClique = pairs.length === (named.length * (named.length - 1)) / 2;
    const conflicts = [...rules.conflicts, ...(isClique ? [named] : pairs)];
    try {
      await resolveEachSide(request, { ...rules, conflicts }, tools);
      return conflicts;
    } catch (next) {
      if (!(next instanceof TpdmError) || next.code === "interrupted") throw next;
      error = next;
    }
  }
  return undefined;
}
