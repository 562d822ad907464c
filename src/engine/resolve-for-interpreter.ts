/** Resolving for one interpreter, with no project and no lockfile: for builds and scripts. */
import type { LockedPackage } from "../lockfile/lock.js";
import { DEFAULT_GROUP } from "../project/groups.js";
import { type Interpreter, pythonVersion } from "../python/interpreter.js";
import {
  DEFAULT_POLICY,
  type Policy,
  type ResolverTools,
  type RootRequirement,
  type Target,
} from "../resolver/request.js";
import { resolve } from "../resolver/resolve.js";
import { isWheel, parseWheelName } from "../standards/file-name.js";
import { ALWAYS } from "../standards/marker/diagram.js";
import { pythonMarker } from "../standards/marker/python-range.js";
import type { RequirementLine } from "../standards/requirement.js";
import { parseSpecifier } from "../standards/specifier.js";
import { createTagRanker } from "../standards/tags.js";
import { parseVersion } from "../standards/version.js";
import type { Context } from "./context.js";
import type { Services } from "./service-types.js";

export function resolverTools({ workspace, reporter, signal }: Context, services: Services): ResolverTools {
  return { ...services, root: workspace.root.root, reporter, signal };
}

/** A target of exactly one environment. */
export function interpreterTarget(interpreter: Interpreter): Target {
  const rank = createTagRanker(interpreter);
  return {
    region: pythonMarker(parseSpecifier(`==${parseVersion(pythonVersion(interpreter)).release.join(".")}`)),
    known: interpreter.markers,
    label: ALWAYS,
    acceptsFile: (name) => !isWheel(name) || rank(parseWheelName(name)?.tags ?? "") !== undefined,
  };
}

/** Lines that `requirer`, such as "The tool", asks for. */
export function requiredBy(requirer: string, lines: readonly RequirementLine[]): RootRequirement[] {
  return lines.map((requirement) => ({ requirement, groups: [DEFAULT_GROUP], requirer }));
}

/** The packages that the interpreter needs for some requirements: one entry each, and none for extras. */
export async function resolveFor(
  context: Context,
  services: Services,
  interpreter: Interpreter,
  requirements: readonly RootRequirement[],
  policy: Partial<Policy> = {},
  /** Entries that are taken where they fit, without asking any source. */
  pins: readonly LockedPackage[] = [],
): Promise<LockedPackage[]> {
  const request = {
    requirements,
    targets: [{ ...interpreterTarget(interpreter), trustsPrevious: true }],
    policy: { ...DEFAULT_POLICY, ...policy },
    previous: pins,
  };
  return (await resolve(request, resolverTools(context, services))).filter(
    ({ extras }) => extras.length === 0,
  );
}
