/** Requirements in, lock entries out. */
import type { LockedPackage } from "../lockfile/lock.js";
import { ALWAYS, and, type Marker, not } from "../standards/marker/diagram.js";
import { pythonsOf } from "../standards/marker/python-range.js";
import { describeMarker } from "../standards/marker/simplify.js";
import type { PackageName } from "../standards/name.js";
import { remember, settleAll } from "../support/async.js";
import { TpdmError } from "../support/errors.js";
import { compareText } from "../support/words.js";
import { assemble, type RegionSolution } from "./assemble.js";
import { Catalog } from "./catalog.js";
import type { TargetTools } from "./chooser.js";
import { Dependencies } from "./dependencies.js";
import { Pins } from "./pins.js";
import { Prefetcher } from "./prefetch.js";
import { withRealNames } from "./real-names.js";
import { type RootDependency, solveRegion } from "./region-solver.js";
import type { ResolveRequest, ResolverTools, Target } from "./request.js";
import { chooseSplit, divides, inhabited } from "./split.js";

const MAX_REGIONS = 500;
/** Starting from an old lock's splits is only a shortcut to the same result, so it need not be complete. */
const MAX_SEEDS = 16;

export function resolve(request: ResolveRequest, tools: ResolverTools): Promise<LockedPackage[]> {
  return withRealNames(request, tools.reporter, (named) => resolveTargets(named, tools));
}

async function resolveTargets(request: ResolveRequest, tools: ResolverTools): Promise<LockedPackage[]> {
  const solutions: RegionSolution[] = [];
  for (const target of request.targets) solutions.push(...(await resolveTarget(request, target, tools)));
  return assemble(solutions, request, tools);
}

async function resolveTarget(
  request: ResolveRequest,
  target: Target,
  tools: ResolverTools,
): Promise<RegionSolution[]> {
  const { policy } = request;
  const pins = new Pins(request, target);
  const taken: TargetTools["taken"] = new Map();
  const dependencies = new Dependencies(request, target, tools);
  const applied = await settleAll(
    request.requirements.map(async ({ requirement, groups }) =>
      (await dependencies.apply([requirement], true)).map((each) => ({ ...each, groups })),
    ),
  );
  const roots: RootDependency[] = applied.flat();
  const direct = new Set(roots.map(({ requirement }) => requirement.name));
  const linked = new Set(
    [...roots.map(({ requirement }) => requirement), ...policy.overrides]
      .filter(({ link }) => link)
      .map(({ name }) => name),
  );
  const wantsLowest = (name: PackageName): boolean =>
    policy.lowest === "all" || (policy.lowest === "direct" && direct.has(name));
  const parts = { tools, pins, dependencies, wantsLowest, catalog: new Catalog(target, policy) };
  const shared: TargetTools = { ...parts, policy, taken, prefetcher: new Prefetcher({ ...parts, linked }) };

  const whole = inhabited(target.region);
  const sides = (part: Marker, marker: Marker): Marker[] => {
    const oldestPython = (side: Marker): string => pythonsOf(and(side, target.region))[0] ?? "";
    // Older Pythons go first: what they take serves newer ones too, and not the other way round.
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
        for (const { candidate } of outcome.selected.values()) {
          if (candidate.origin.kind !== "link") remember(taken, candidate.name, () => []).push(candidate);
        }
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
