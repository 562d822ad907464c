/**
 * Merges two locks, package by package, into the pins that a new resolution should prefer.
 *
 * The result is not a solution. It keeps a package that one side dropped, since the other side may have
 * come to need it, and then it should not move; resolving again drops what nothing needs.
 */
import { sortGroups } from "../project/groups.js";
import { implies } from "../standards/marker/diagram.js";
import type { PackageName } from "../standards/name.js";
import type { RequirementLine } from "../standards/requirement.js";
import { formatSpecifier } from "../standards/specifier.js";
import { remember } from "../support/async.js";
import { formatValue } from "../support/toml.js";
import { count, listOf } from "../support/words.js";
import { createLockGraph, entriesByName } from "./graph.js";
import { knownStrategies, type Lock, type LockedPackage, type LockTarget, sortEntries } from "./lock.js";
import { compareVersionTexts, describePin, meetsRange } from "./pins.js";
import { describeTarget, targetPythons } from "./target.js";

export interface LockSides {
  /** What both started from, if that is known. */
  readonly base: Lock | undefined;
  readonly ours: Lock;
  readonly theirs: Lock;
}

export interface MergedLock {
  /** The merged lock. It has no content hash, so it never counts as fresh. */
  readonly lock: Lock;
  /** A sentence for each choice between the sides. */
  readonly choices: readonly string[];
}

/** All the entries of one name on one side: the parts of a split, and those for extras. */
type Entries = readonly LockedPackage[];

interface Choice {
  readonly taken: Entries;
  /** The other side's entries, if it has a different pin. */
  readonly passed?: Entries;
  /** Absent where the sides agree, or only one of them changed the package. */
  readonly reason?: string;
  readonly isOneSided?: boolean;
}

interface Demand {
  readonly by: string;
  readonly line: RequirementLine;
}

const MAX_NAMED = 6;

/** `requirements` are the merged project's. A pin that they rule out gives way to the other side's. */
export function mergeLocks(sides: LockSides, requirements: readonly RequirementLine[] = []): MergedLock {
  const [ours, theirs] = [entriesByName(sides.ours.packages), entriesByName(sides.theirs.packages)];
  const base = sides.base && entriesByName(sides.base.packages);
  const choices = new Map<PackageName, Choice>();
  for (const name of [...new Set([...ours.keys(), ...theirs.keys()])].sort())
    choices.set(name, choose(base && (base.get(name) ?? []), ours.get(name) ?? [], theirs.get(name) ?? []));

  const head = mergeMetadata(sides);
  const taken = (): LockedPackage[] => sortEntries([...choices.values()].flatMap((choice) => choice.taken));
  const demands = collectDemands({ ...head, packages: taken() }, requirements);
  for (const [name, choice] of choices) choices.set(name, reconsider(choice, demands.get(name) ?? []));
  return { lock: { ...head, packages: taken() }, choices: describeChoices(choices) };
}

function pinsOf(entries: Entries): string {
  return listOf([...new Set(entries.map(describePin))].sort());
}

function newest(entries: Entries): string {
  return (
    entries
      .map((entry) => entry.version)
      .sort(compareVersionTexts)
      .at(-1) ?? ""
  );
}

function choose(base: Entries | undefined, ours: Entries, theirs: Entries): Choice {
  if (pinsOf(ours) === pinsOf(theirs)) return { taken: combine(base, ours, theirs) };
  if (ours.length === 0 || theirs.length === 0) {
    const taken = [...ours, ...theirs];
    return { taken, isOneSided: !base || pinsOf(base) !== pinsOf(taken) };
  }
  if (base && pinsOf(base) === pinsOf(ours)) return { taken: theirs, passed: ours, isOneSided: true };
  if (base && pinsOf(base) === pinsOf(theirs)) return { taken: ours, passed: theirs, isOneSided: true };
  const order = compareVersionTexts(newest(theirs), newest(ours));
  const [taken, passed] = order > 0 ? [theirs, ours] : [ours, theirs];
  return { taken, passed, reason: order === 0 ? "it is checked out and neither is newer" : "it is newer" };
}

/** Merges sides that agree on the pins. It takes the extras of both, and the files of the side that refreshed them. */
function combine(base: Entries | undefined, ours: Entries, theirs: Entries): Entries {
  const key = (entry: LockedPackage): string => `${entry.extras} ${describePin(entry)}`;
  const hashes = (entry: LockedPackage | undefined): string => String(entry?.files.map((file) => file.hash));
  const twin = (entries: Entries | undefined, entry: LockedPackage): LockedPackage | undefined =>
    entries?.find((other) => key(other) === key(entry));
  return [
    ...ours.map((entry) => {
      const other = twin(theirs, entry);
      return other && hashes(twin(base, entry)) === hashes(entry) ? { ...entry, files: other.files } : entry;
    }),
    ...theirs.filter((entry) => !twin(ours, entry)),
  ];
}

/** What the project, and the packages that it leads to, ask of each package. */
function collectDemands(lock: Lock, requirements: readonly RequirementLine[]): Map<string, Demand[]> {
  const graph = createLockGraph(lock);
  const demands = new Map<string, Demand[]>();
  const seen = new Set<LockedPackage>();
  const queue = requirements.map((line): Demand => ({ by: "the project", line }));
  for (const demand of queue) {
    if (demand.line.name) remember(demands, demand.line.name, () => []).push(demand);
    for (const entry of graph.find(demand.line)) {
      if (seen.has(entry)) continue;
      seen.add(entry);
      // An entry for an extra repeats its own pin as a dependency.
      const lines = graph.requirementsOf(entry).filter((line) => line.name !== entry.name);
      queue.push(...lines.map((line) => ({ by: `${entry.name} ${entry.version}`.trim(), line })));
    }
  }
  return demands;
}

function reconsider(choice: Choice, demands: readonly Demand[]): Choice {
  const objection = (entries: Entries): Demand | undefined =>
    demands.find(({ line }) => !entries.some((entry) => meetsRange(entry.version, line.specifier)));
  const unmet = choice.passed && !objection(choice.passed) && objection(choice.taken);
  if (!unmet || !choice.passed) return choice;
  const reason = `${unmet.by} requires ${unmet.line.name}${formatSpecifier(unmet.line.specifier)}`;
  return { taken: choice.passed, passed: choice.taken, reason };
}

function describeChoices(choices: ReadonlyMap<PackageName, Choice>): string[] {
  const sentences: string[] = [];
  const oneSided: string[] = [];
  for (const [name, { taken, passed, reason, isOneSided }] of choices) {
    if (reason && passed)
      sentences.push(`Took ${name} ${pinsOf(taken)} over ${pinsOf(passed)}, as ${reason}`);
    else if (isOneSided) oneSided.push(`${name} ${pinsOf(taken)}`);
  }
  const rest = oneSided.splice(MAX_NAMED);
  if (rest.length > 0) oneSided.push(count(rest.length, "other"));
  if (oneSided.length > 0) sentences.push(`Took from the side that changed it: ${listOf(oneSided)}`);
  return sentences;
}

function mergeMetadata({ base, ours, theirs }: LockSides): Omit<Lock, "packages"> {
  const groups = mergeSets(base?.groups, ours.groups ?? [], theirs.groups ?? [], String);
  const tool = (lock: Lock | undefined): string => formatValue(lock?.tool ?? {});
  return {
    format: ours.format,
    version: compareVersionTexts(theirs.version, ours.version) > 0 ? theirs.version : ours.version,
    groups: ours.groups || theirs.groups ? sortGroups(groups) : undefined,
    strategies: knownStrategies(mergeSets(base?.strategies, ours.strategies, theirs.strategies, String)),
    targets: withoutOverlaps(mergeSets(base?.targets, ours.targets, theirs.targets, describeTarget), ours),
    environments: ours.environments,
    contentHash: undefined,
    // An empty table matches no project, but still shows that the lockfile records its inputs.
    inputs: ours.inputs || theirs.inputs ? {} : undefined,
    tool: tool(base) === tool(ours) ? theirs.tool : ours.tool,
  };
}

/** What either side has, except what one of them removed. */
function mergeSets<T>(
  base: readonly T[] | undefined,
  ours: readonly T[],
  theirs: readonly T[],
  key: (item: T) => string,
): T[] {
  const has = (items: readonly T[] | undefined, item: T): boolean =>
    items?.some((other) => key(other) === key(item)) ?? false;
  return [...ours, ...theirs.filter((item) => !has(ours, item))].filter(
    (item) => !has(base, item) || (has(ours, item) && has(theirs, item)),
  );
}

/** If the sides have different ranges of Pythons for one platform, the wider one is kept. Resolving narrows it. */
function withoutOverlaps(targets: readonly LockTarget[], ours: Lock): LockTarget[] {
  const platform = (target: LockTarget): string => describeTarget({ ...target, requiresPython: "" });
  return targets.filter(
    (target) =>
      !targets.some(
        (other) =>
          ours.targets.includes(other) !== ours.targets.includes(target) &&
          platform(other) === platform(target) &&
          implies(targetPythons(target), targetPythons(other)) &&
          (targetPythons(target) !== targetPythons(other) || ours.targets.includes(other)),
      ),
  );
}
