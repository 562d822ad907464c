/** Chooses the packages of a build's environment: the locked ones, where the lockfile has them. */

import type { SourceTree } from "../../build/builder.js";
import { findBuild, holds, type LockedBuild, packagesFor, pinOf, readBuilds } from "../../lockfile/builds.js";
import { staleReason } from "../../lockfile/freshness.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import { locksBuildRequirements } from "../../project/resolution.js";
import type { Interpreter } from "../../python/interpreter.js";
import type { Policy } from "../../resolver/request.js";
import { parseRequirementLine } from "../../standards/requirement.js";
import { errorCode } from "../../support/errors.js";
import { listOf } from "../../support/words.js";
import type { Context } from "../context.js";
import { lockName, readLock } from "../read-lockfile.js";
import { requiredBy, resolveFor } from "../resolve-for-interpreter.js";
import type { Services } from "../service-types.js";
import { withBuildPolicy } from "./build-policy.js";
import { extraNeeds } from "./extra-build-requirements.js";

interface ToolRequest {
  readonly requires: readonly string[];
  readonly tree: SourceTree;
  readonly interpreter: Interpreter;
}

/** Resolves what a build asks for, with the project's additions and rules. `pins` are taken where they fit. */
export function resolveBuildTools(
  context: Context,
  services: Services,
  { requires, tree, interpreter }: ToolRequest,
  pins: readonly LockedPackage[],
  policy: Partial<Policy> = {},
): Promise<LockedPackage[]> {
  const extra = extraNeeds(services.builds, tree, interpreter);
  const lines = [...requires.map((line) => parseRequirementLine(line, true)), ...extra.lines];
  const prefer = <T extends { readonly name: string }>(first: readonly T[], others: readonly T[]): T[] => [
    ...first,
    ...others.filter(({ name }) => !first.some((each) => each.name === name)),
  ];
  return withBuildPolicy(context, tree.subject, ({ overrides, constraints }) => {
    const rules = { ...policy, constraints, overrides: prefer(extra.overrides, overrides) };
    return resolveFor(
      context,
      services,
      interpreter,
      requiredBy("The build", lines),
      rules,
      prefer(extra.pins, pins),
    );
  });
}

export async function buildPackages(
  context: Context,
  services: Services,
  request: ToolRequest,
): Promise<LockedPackage[]> {
  const { requires, tree, interpreter } = request;
  const build = findBuild(await storedBuilds(context), tree.name, interpreter.markers, requires);
  const pins = packagesFor(build, interpreter.markers);
  // Resolving picks the pins that these lines need, and supplies what a changed project needs beyond them.
  const resolved = await resolveBuildTools(context, services, request, pins);
  services.builds.recordTools(tree.name, resolved);
  const runtime = extraNeeds(services.builds, tree, interpreter).pins;
  const locked = new Map([...pins, ...runtime].map((entry) => [pinOf(entry), entry]));
  const unlocked = resolved.map(pinOf).filter((pin) => !locked.has(pin));
  if (build && unlocked.length > 0) {
    const message = `${tree.name} is built with ${listOf(unlocked)}, which ${lockName(context)} does not record; run \`tpdm lock --update-reuse\``;
    context.reporter({ kind: "warning", message });
  }
  return resolved.map((entry) => locked.get(pinOf(entry)) ?? entry);
}

/** What the lockfile has a package built with. A cached wheel that was built with anything else does not serve. */
export async function lockedTools(
  context: Context,
  name: string | undefined,
  { markers }: Interpreter,
): Promise<string[]> {
  return (await storedBuilds(context))
    .filter((build) => build.name === name && holds(build, markers))
    .flatMap((build) => packagesFor(build, markers))
    .map((entry) => [pinOf(entry), entry.revision ?? []].flat().join(" "));
}

async function storedBuilds(context: Context): Promise<LockedBuild[]> {
  if (!locksBuildRequirements(context.workspace.root)) return [];
  let lock: Lock | undefined;
  try {
    lock = readLock(context);
  } catch (error) {
    // Merging a conflicted lockfile may have to build a package for its metadata.
    if (errorCode(error) !== "lock-conflict") throw error;
  }
  const builds = readBuilds(lock, lockName(context));
  // A stale lockfile is about to be replaced. A fresh one without them was written by PDM.
  if (lock && !builds && !(await staleReason(context.workspace, lock))) {
    const message = `${lockName(context)} has no build requirements; \`tpdm lock --update-reuse\` records them`;
    context.reporter({ kind: "warning", message });
  }
  return builds ?? [];
}
