/** Finds the packages that have a newer release, and the ranges that rule that release out. */

import type { Context } from "../../engine/context.js";
import { projectInterpreter } from "../../engine/environments/environment.js";
import { lockPolicy } from "../../engine/lock/lock-policy.js";
import { explainableLock } from "../../engine/packages/explainable-lock.js";
import {
  createNameFilter,
  directGroups,
  readInstalledPackages,
} from "../../engine/packages/installed-packages.js";
import { latestReleases, usableBy } from "../../engine/packages/releases.js";
import { lockedRequirements, readLock } from "../../engine/read-lockfile.js";
import { withServices } from "../../engine/services/with-services.js";
import { type Dependent, findDependents } from "../../lockfile/dependents.js";
import { entryName, type Lock, type LockedPackage } from "../../lockfile/lock.js";
import { compareVersionTexts, meetsRange } from "../../lockfile/pins.js";
import { projectName, requireProjectFile, requiresPython } from "../../project/project.js";
import { pythonFloor } from "../../resolver/candidate.js";
import type { Policy } from "../../resolver/request.js";
import type { Release } from "../../sources/listing.js";
import { markerFromText } from "../../standards/marker/convert.js";
import { and } from "../../standards/marker/diagram.js";
import { evaluateMarker, parseMarker } from "../../standards/marker/expression.js";
import { pythonMarker, pythonsOf } from "../../standards/marker/python-range.js";
import type { PackageName } from "../../standards/name.js";
import { formatSpecifier } from "../../standards/specifier.js";
import { settleAll } from "../../support/async.js";
import { reportStage } from "../../support/events.js";

export interface Obstacle {
  /** A package, `project`, `override`, `constraint` or `requires-python`. */
  readonly by: string;
  /** The range that it sets. */
  readonly range: string;
}

export interface OutdatedPackage {
  readonly name: PackageName;
  /** The groups that ask for it themselves. */
  readonly groups: readonly string[];
  /** Empty if it is not installed. */
  readonly installed: string;
  /** Empty if it is not locked. */
  readonly pinned: string;
  readonly latest: string;
  readonly obstacles: readonly Obstacle[];
}

export interface OutdatedOptions {
  readonly patterns: readonly string[];
  readonly includeIndirect: boolean;
}

/** As to PDM, a locked package that is not installed is outdated whatever its version. */
export async function findOutdated(context: Context, options: OutdatedOptions): Promise<OutdatedPackage[]> {
  requireProjectFile(context.project);
  const [interpreter, inventory] = await Promise.all([
    projectInterpreter(context),
    readInstalledPackages(context),
  ]);
  const stored = readLock(context);
  const lock = stored && (await explainableLock(context, stored));
  const isHere = ({ extras, marker }: LockedPackage): boolean =>
    extras.length === 0 && evaluateMarker(marker ? parseMarker(marker) : undefined, interpreter.markers);
  const pins = new Map(lock?.packages.filter(isHere).map((entry) => [entry.name, entry]));
  const [groups, matches] = [directGroups(context), createNameFilter(options.patterns)];
  const names = [...new Set([...(inventory?.keys() ?? []), ...pins.keys()])]
    .filter((name) => matches(name) && (options.includeIndirect || groups.has(name)))
    // A package from a folder or a repository is not the one of that name on an index.
    .filter(
      (name) =>
        name !== projectName(context.workspace.root) && !(pins.get(name) ?? inventory?.get(name))?.link,
    )
    .sort();

  const isUsable = usableBy(interpreter);
  const found = await withServices(context, {}, async (getServices) => {
    const services = await getServices();
    const policy = await lockPolicy(context, services, {}, { strategies: [], previous: [] });
    const obstaclesTo = createObstacleFinder(context, lock, policy);
    const look = async (name: PackageName): Promise<OutdatedPackage[]> => {
      const limit = policy.newestUpload(name);
      const { newest, stable } = latestReleases(
        await services.finder.listing(name),
        (file) => isUsable(file) && (limit === undefined || Date.parse(file.uploadTime ?? "") <= limit),
      );
      const latest = policy.allowsPrereleases(name) ? newest : (stable ?? newest);
      const [installed, pin] = [inventory?.get(name)?.version ?? "", pins.get(name)];
      if (!latest || compareVersionTexts(latest.version.text, installed) <= 0) return [];
      const isBehind = pin && compareVersionTexts(latest.version.text, pin.version) > 0;
      return [
        {
          name,
          groups: groups.get(name) ?? [],
          installed,
          pinned: pin?.version ?? "",
          latest: latest.version.text,
          obstacles: isBehind ? obstaclesTo(pin, latest) : [],
        },
      ];
    };
    return reportStage(context.reporter, "Looking for newer releases", () => settleAll(names.map(look)));
  });
  return found.flat();
}

function createObstacleFinder(
  context: Context,
  lock: Lock | undefined,
  policy: Policy,
): (pin: LockedPackage, release: Release) => Obstacle[] {
  const dependents = lock ? findDependents(lock, lockedRequirements(context, lock)) : undefined;
  const pythons = requiresPython(context.workspace.root);
  const nameOf = (dependent: Dependent): string =>
    dependent.kind === "project" ? "project" : entryName(dependent.entry);
  return (pin, { version, files }) => {
    const own = (by: string, lines: Policy["overrides"]) =>
      lines.filter(({ name }) => name === pin.name).map(({ specifier }) => ({ by, specifier }));
    const overrides = own("override", policy.overrides);
    const asked = (dependents?.get(pin) ?? []).map((each) => ({
      by: nameOf(each),
      specifier: each.requirement.specifier,
    }));
    const obstacles = [
      ...(overrides.length > 0 ? overrides : asked),
      ...own("constraint", policy.constraints),
    ]
      .filter(({ specifier }) => !meetsRange(version.text, specifier))
      .map(({ by, specifier }) => ({ by, range: formatSpecifier(specifier) }));
    const oldest = pythonsOf(and(pythonMarker(pythons), markerFromText(pin.marker)))[0] ?? "";
    const floor = pythonFloor(files[0]?.requiresPython ?? "");
    if (floor > oldest) obstacles.push({ by: "requires-python", range: formatSpecifier(pythons) });
    return [...new Map(obstacles.map((obstacle) => [obstacle.by + obstacle.range, obstacle])).values()];
  };
}
