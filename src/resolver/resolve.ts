/** Resolves requirements into lock entries: each target region by region, splitting where one solution cannot serve. */

import type { LockedPackage } from "../lockfile/lock.js";
import { ALWAYS, and, type Marker, not } from "../standards/marker/diagram.js";
import { pythonsOf } from "../standards/marker/python-range.js";
import { describeMarker } from "../standards/marker/simplify.js";
import type { PackageName } from "../standards/name.js";
import { remember, settleAll } from "../support/async.js";
import { errorCode, TpdmError } from "../support/errors.js";
import { compareText } from "../support/words.js";
import { assemble, type RegionSolution } from "./assemble.js";
import type { Candidate } from "./candidate.js";
import { Catalog } from "./catalog.js";
import type { TargetTools } from "./chooser.js";
import { Dependencies } from "./dependencies.js";
import { blemishes, releaseId, suspectReleases } from "./dropped-releases.js";
import { Pins } from "./pins.js";
import { Prefetcher } from "./prefetch.js";
import { withRealNames } from "./real-names.js";
import { type RootDependency, solveRegion } from "./region-solver.js";
import type { ResolveRequest, ResolverTools, Target } from "./request.js";
import { GroupsError } from "./resolution-error.js";
import { chooseSplit, divides, inhabited } from "./split.js";

const MAX_REGIONS = 500;
/** Starting from an old lock's splits is only a shortcut to the same result, so it need not be complete. */
const MAX_SEEDS = 16;

/** How often a target is solved again without the releases that were dropped. */
const MAX_RETRIES = 3;

/** For each target, the releases that earlier resolutions took. Taking them again keeps the lockfile small. */
export type Precedents = Map<Target, Map<PackageName, Candidate[]>>;

export function resolve(
  request: ResolveRequest,
  tools: ResolverTools,
  precedents: Precedents = new Map(),
): Promise<LockedPackage[]> {
  return withRealNames(request, tools.reporter, (named) => resolveTargets(named, tools, precedents));
}

async function resolveTargets(
  request: ResolveRequest,
  tools: ResolverTools,
  precedents: Precedents,
): Promise<LockedPackage[]> {
  const solutions: RegionSolution[] = [];
  for (const target of request.targets) {
    const earlier = remember(precedents, target, () => new Map());
    const own = await resolveTarget(request, target, tools, earlier);
    for (const { selected } of own) noteTaken(earlier, selected);
    solutions.push(...own);
  }
  return assemble(solutions, request, tools);
}

async function resolveTarget(
  request: ResolveRequest,
  target: Target,
  tools: ResolverTools,
  earlier: TargetTools["taken"],
): Promise<RegionSolution[]> {
  const dropped = new Set<string>();
  const dependencies = new Dependencies(request, target, tools);
  const catalog = new Catalog(
    target,
    request.policy,
    (each) => dropped.size > 0 && dropped.has(releaseId(each)),
  );
  const tried: TargetTools["tried"] = new Map();
  const attempt = (): Promise<RegionSolution[]> =>
    solveRegions(request, target, { tools, dependencies, catalog, tried, taken: new Map(earlier) });

  let best = await attempt();
  // A caller's own `choose` would be asked about each package twice.
  for (let i = 0; i < MAX_RETRIES && !request.policy.choose; i++) {
    const suspects = suspectReleases(best, tried).filter((id) => !dropped.has(id));
    if (suspects.length === 0) break;
    for (const id of suspects) dropped.add(id);
    const next = await attempt().catch((error) => {
      if (!(error instanceof GroupsError) && errorCode(error) !== "build-failed") throw error;
    });
    if (!next || blemishes(next) >= blemishes(best)) break;
    best = next;
  }
  return best;
}

function noteTaken(taken: TargetTools["taken"], selected: RegionSolution["selected"]): void {
  for (const { candidate } of selected.values()) {
    if (candidate.origin.kind !== "link")
      taken.set(candidate.name, [...(taken.get(candidate.name) ?? []), candidate]);
  }
}

async function solveRegions(
  request: ResolveRequest,
  target: Target,
  given: Pick<TargetTools, "tools" | "dependencies" | "catalog" | "tried" | "taken">,
): Promise<RegionSolution[]> {
  const { tools, dependencies, taken } = given;
  const { policy } = request;
  const pins = new Pins(request, target);
  const applied = await settleAll(
    request.requirements.map(async ({ requirement, groups, requirer }) =>
      (await dependencies.apply([requirement])).map((each) => ({ ...each, groups, requirer })),
    ),
  );
  const roots: RootDependency[] = applied.flat();
  const direct = new Set(roots.map(({ requirement }) => requirement.name));
  const overrides = [policy, ...policy.parentRules.values()].flatMap((rules) => rules.overrides);
  const linked = [...roots.map(({ requirement }) => requirement), ...overrides].filter(({ link }) => link);
  const tied = new Set([...linked.map(({ name }) => name), ...policy.sourcePins.keys()]);
  const wantsLowest = (name: PackageName): boolean =>
    policy.lowest === "all" || (policy.lowest === "direct" && direct.has(name));
  const parts = { ...given, pins, wantsLowest };
  const shared: TargetTools = { ...parts, policy, prefetcher: new Prefetcher({ ...parts, tied }) };

  const whole = inhabited(target.region);
  const sides = (part: Marker, marker: Marker): Marker[] => {
    const oldestPython = (side: Marker): string => pythonsOf(and(side, target.region))[0] ?? "";
    // Older Pythons are solved first, because their versions also work on newer ones, but not the other way round.
    return [and(part, marker), and(part, not(marker))].sort((a, b) =>
      compareText(oldestPython(a), oldestPython(b)),
    );
  };
  let pending = [ALWAYS];
  for (const marker of pins.splits()) {
    if (pending.length < MAX_SEEDS)
      pending = pending.flatMap((part) => (divides(marker, and(part, whole)) ? sides(part, marker) : [part]));
  }

  const solutions: RegionSolution[] = [];
  try {
    for (let part = pending.shift(); part; part = pending.shift()) {
      const region = and(part, whole);

      if (solutions.length + pending.length > MAX_REGIONS) {
        throw new TpdmError(
          "limit",
          `the requirements split into more than ${MAX_REGIONS} kinds of environment`,
          { hint: "narrow requires-python, or lock for one platform with --platform" },
        );
      }
      const outcome = await solveRegion(roots, region, shared);
      if (outcome.kind === "solved") {
        solutions.push({ target, part, roots, selected: outcome.selected });
        noteTaken(taken, outcome.selected);
        continue;
      }

      const marker = outcome.kind === "split" ? outcome.marker : chooseSplit(outcome.proof, region);
      if (!marker) {
        const { explainFailure } = await import("./explain.js");
        const knownNames = [
          ...(request.previous ?? []).map(({ name }) => name),
          ...tools.metadata.knownNames(),
        ];
        throw explainFailure(outcome.kind === "failed" ? outcome.proof : [], {
          where: describeMarker(part, target.region),
          knownNames,
        });
      }
      tools.reporter({ kind: "debug", message: `Resolving separately where ${describeMarker(marker)}` });
      pending.unshift(...sides(part, marker));
    }
  } finally {
    shared.prefetcher.stop();
  }
  return solutions;
}
