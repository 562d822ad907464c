/**
 * Splits a sync into rounds when some packages are built without isolation. Such a build runs in the environment
 * itself, so all that it may import has to be installed in an earlier round.
 */
import { readBuildSystem } from "../../build/build-system.js";
import type { Installation } from "../../installer/plan.js";
import type { LockedPackage } from "../../lockfile/lock.js";
import { leadingName } from "../../standards/name.js";
import { TpdmError } from "../../support/errors.js";
import type { Context } from "../context.js";
import { hasSource, openSource, sdistOf } from "../locked-source.js";
import type { Services } from "../service-types.js";

/** `late` are the installations that are built in the environment, and `all` the packages that it gets. */
export async function buildRounds(
  context: Context,
  services: Services,
  late: readonly Installation[],
  all: readonly LockedPackage[],
): Promise<Installation[][]> {
  if (late.length === 1) return [[...late]];
  const needs = new Map(
    await Promise.all(
      late.map(async (each) => [each, await namesNeededToBuild(context, services, each.entry, all)] as const),
    ),
  );
  const rounds: Installation[][] = [];
  for (let waiting = [...late]; waiting.length > 0; ) {
    const waitsFor = (each: Installation, other: Installation): boolean =>
      !!needs.get(each)?.has(other.entry.name);
    // Packages that need each other have no right order, so they share a round.
    const isBlocked = (each: Installation): boolean =>
      waiting.some((other) => waitsFor(each, other) && !waitsFor(other, each));
    const free = waiting.filter((each) => !isBlocked(each));
    const round = free.length > 0 ? free : waiting;
    rounds.push(round);
    waiting = waiting.filter((each) => !round.includes(each));
  }
  return rounds;
}

/** Its build requirements and its dependencies, with all that those depend on. */
async function namesNeededToBuild(
  context: Context,
  services: Services,
  entry: LockedPackage,
  all: readonly LockedPackage[],
): Promise<Set<string | undefined>> {
  const extras = services.builds.settingsOf(entry.name)?.requires.map(({ text }) => text) ?? [];
  const lines = [
    ...(entry.dependencies ?? []),
    ...extras,
    ...(await declaredRequirements(context, services, entry)),
  ];
  const names = new Set<string | undefined>(lines.map(leadingName));
  for (const name of names) {
    for (const other of all.filter((each) => each.name === name))
      for (const line of other.dependencies ?? []) names.add(leadingName(line));
  }
  return names;
}

async function declaredRequirements(
  context: Context,
  services: Services,
  entry: LockedPackage,
): Promise<readonly string[]> {
  const sdist = entry.link ? undefined : sdistOf(entry);
  try {
    if (!hasSource(entry) || (sdist && (await services.wheels.cached(sdist, entry)))) return [];
    const { folder, subject } = await openSource(context, services, entry);
    return readBuildSystem(folder, subject).requires;
  } catch (error) {
    // The build itself reports the problem, unless its wheel is in the cache and it needs no source.
    if (error instanceof TpdmError && error.code !== "interrupted") return [];
    throw error;
  }
}
