/**
 * Works out the smallest move of the lockfile that clears an audit's findings.
 *
 * Each affected package is tried in turn, the worst first. A trial resolves the project with a constraint that
 * admits only the package's clear releases, and with the constraints of the fixes so far. Every other pin stays
 * unless it is in the way, and a package that must move takes its lowest later version. If a moved package would
 * bring a new vulnerability, its vulnerable releases are ruled out and the trial is repeated. If no clear release
 * can be locked, releases with only some of the vulnerabilities are tried, the fewest first.
 */
import type { Context } from "../../engine/context.js";
import type { PolicyOptions } from "../../engine/lock/lock-options.js";
import { resolveLock } from "../../engine/lock/resolve-lock.js";
import { selectFromLockfile, selectionGraph } from "../../engine/packages/lock-selection.js";
import type { Services } from "../../engine/service-types.js";
import type { Lock, LockedPackage } from "../../lockfile/lock.js";
import { compareVersionTexts } from "../../lockfile/pins.js";
import { ResolutionError } from "../../resolver/resolution-error.js";
import type { PackageName } from "../../standards/name.js";
import { formatRequirement, parseRequirement, type Requirement } from "../../standards/requirement.js";
import { compareVersions, tryParseVersion, type Version, withoutLocal } from "../../standards/version.js";
import { remember } from "../../support/async.js";
import type { ErrorCode } from "../../support/error-codes/index.js";
import { TpdmError } from "../../support/errors.js";
import type { Reporter } from "../../support/events.js";
import { listOf } from "../../support/words.js";
import type { Auditor } from "./auditor.js";
import { type Finding, isSameFlaw } from "./findings.js";

export type PolicyFiles = Pick<PolicyOptions, "overrideFiles" | "constraintFiles">;

export interface FixPlan {
  /** The lockfile after the fixes. */
  readonly lock: Lock;
  /** Resolving with these gives `lock`. Undefined if nothing can be fixed. */
  readonly options: PolicyOptions | undefined;
  readonly obstacles: readonly Obstacle[];
}

/** Why a package keeps some of its findings. */
export interface Obstacle {
  readonly name: PackageName;
  readonly reason: string;
  /** The requirements that clash, a sentence on each line. */
  readonly detail?: string | undefined;
}

interface FixTools {
  readonly context: Context;
  readonly services: Services;
  readonly auditor: Auditor;
  readonly files: PolicyFiles;
}

interface RatedRelease {
  readonly version: Version;
  readonly flaws: readonly Finding[];
}

/** A constraint, with the sentence that stands for it when a failure is explained. */
interface Limit {
  readonly requirement: Requirement;
  readonly sentence: string;
}

interface Move {
  readonly entry: LockedPackage;
  readonly limits: readonly Limit[];
  readonly isDowngrade: boolean;
}

const RELEASE_ERRORS: readonly ErrorCode[] = ["build-failed", "bad-metadata", "conflicting-links"];

export async function planFix(tools: FixTools, lock: Lock, findings: readonly Finding[]): Promise<FixPlan> {
  const whole = await selectFromLockfile(tools.context, lock, {});
  const planner = new Planner(
    tools,
    lock,
    whole.packages,
    (await selectionGraph(tools.context, whole)).dependencies,
  );
  const byEntry = new Map<LockedPackage, Finding[]>();
  for (const finding of findings) {
    const entry = whole.packages.find(
      ({ name, version }) => name === finding.name && version === finding.version,
    );
    if (entry) remember(byEntry, entry, () => []).push(finding);
  }
  const obstacles: Obstacle[] = [];
  for (const [entry, own] of byEntry) {
    const obstacle = await planner.fix(entry, own);
    if (obstacle) obstacles.push({ name: entry.name, ...obstacle });
  }
  return { lock: planner.lock, options: planner.options, obstacles };
}

class Planner {
  lock: Lock;
  options: FixPlan["options"];
  private readonly moves: Move[] = [];
  private readonly rated = new Map<PackageName, Promise<RatedRelease[]>>();

  constructor(
    private readonly tools: FixTools,
    private readonly previous: Lock,
    private readonly packages: readonly LockedPackage[],
    private readonly dependencies: ReadonlyMap<LockedPackage, ReadonlySet<LockedPackage>>,
  ) {
    this.lock = previous;
  }

  /** Undefined if the package ends up clear. */
  async fix(entry: LockedPackage, findings: readonly Finding[]): Promise<Omit<Obstacle, "name"> | undefined> {
    const { name } = entry;
    const current = tryParseVersion(entry.version);
    const status = findings.find(({ kind }) => !["malware", "vulnerability", "yanked"].includes(kind));
    const replace = status && {
      reason: `the whole project is ${status.kind}, so replace it or ignore ${status.id}`,
    };
    if (entry.link || !current)
      return { reason: "it is required from a URL or a repository; change that requirement" };
    if (status?.kind === "quarantined" || findings.every((finding) => finding === status)) return replace;

    const releases = await this.releasesOf(entry);
    const isKnown = (flaw: Finding): boolean => findings.some((finding) => isSameFlaw(finding, flaw));
    const usable = releases.filter(({ flaws }) =>
      flaws.every((flaw) => flaw.kind !== "malware" && isKnown(flaw)),
    );
    const later = usable.filter(({ version }) => version.key > current.key);
    const earlier = usable.filter(({ version }) => version.key < current.key);
    // A yanked or malicious release often has no successor yet, so the release before it is the fix.
    const mayGoBack = findings.some(({ kind }) => kind === "malware" || kind === "yanked");
    let obstacle: Omit<Obstacle, "name"> | undefined;
    for (let most = 0; most < findings.length - (status ? 1 : 0); most++) {
      for (const side of mayGoBack ? [later, earlier] : [later]) {
        if (!side.some(({ flaws }) => flaws.length === most)) continue;
        const admitted = side.filter(({ flaws }) => flaws.length <= most);
        const sentence =
          side === later
            ? `The fix needs ${name} ${admitted[0]?.version.text} or a later release without the flaws.`
            : `The fix needs ${name} ${admitted.at(-1)?.version.text} or an earlier release without the flaws.`;
        const limit = { requirement: this.admit(entry, releases, admitted), sentence };
        const failure = await this.attempt({ entry, limits: [limit], isDowngrade: side === earlier });
        if (!failure)
          return most === 0 ? replace : (obstacle ?? { reason: "no release is clear of every flaw" });
        obstacle ??= { reason: "the fix cannot be locked", detail: failure };
      }
    }
    return obstacle ?? { reason: "no later release is clear of its flaws" };
  }

  /** Keeps the move and returns undefined if it can be locked. Otherwise it returns the explanation. */
  private async attempt(move: Move): Promise<string | undefined> {
    const { context, services, files } = this.tools;
    const moves = [...this.moves, move];
    const limits = [...moves.flatMap((each) => each.limits), ...this.floors(moves)];
    const options = {
      ...files,
      constraints: limits.map(({ requirement }) => requirement),
      // A tracked package chooses first, but loses the pins of all its entries.
      tracked: moves.map(({ entry }) => entry.name).filter((name) => this.entriesOf(name).length === 1),
      choose: (name: PackageName, versions: readonly string[]) =>
        nearestVersion(this.entriesOf(name), versions),
    };
    const reporter: Reporter = (event) => event.kind === "debug" && context.reporter(event);
    let lock: Lock;
    try {
      lock = await resolveLock({ ...context, reporter }, services, { ...options, previous: this.previous });
    } catch (error) {
      // One release that cannot be built must not hold up the fixes of other packages.
      if (error instanceof TpdmError && RELEASE_ERRORS.includes(error.code)) return error.message;
      if (!(error instanceof ResolutionError)) throw error;
      return limits.reduce(
        (text, { requirement, sentence }) =>
          text.replaceAll(`A constraint allows only ${formatRequirement(requirement)}.`, () => sentence),
        error.detail ?? error.message,
      );
    }
    const further = await this.limitNewFlaws(lock);
    const isRepeated = further.some(({ sentence }) => limits.some((limit) => limit.sentence === sentence));
    if (isRepeated) return further.map(({ sentence }) => sentence).join("\n");
    if (further.length > 0) return this.attempt({ ...move, limits: [...move.limits, ...further] });
    this.moves.push(move);
    this.lock = lock;
    // A package that is new to the lockfile keeps its audited version, even if a newer one appears meanwhile.
    const planned = (name: PackageName, versions: readonly string[]): string | undefined =>
      versions.find((text) => lock.packages.some((each) => each.name === name && each.version === text));
    this.options = {
      ...options,
      choose: (name, versions) => options.choose(name, versions) ?? planned(name, versions),
    };
    return undefined;
  }

  /** Without these, the resolver could escape a dependent's upper bound through one of its ancient releases. */
  private floors(moves: readonly Move[]): Limit[] {
    const above = new Set(moves.filter(({ isDowngrade }) => !isDowngrade).map(({ entry }) => entry));
    for (const entry of above)
      for (const [parent, children] of this.dependencies) if (children.has(entry)) above.add(parent);
    const names = new Set([...above].filter(({ link }) => !link).map(({ name }) => name));
    for (const { entry, isDowngrade } of moves) if (isDowngrade) names.delete(entry.name);
    return [...names].flatMap((name) => {
      const lowest = tryParseVersion(this.entriesOf(name)[0]?.version ?? "");
      if (!lowest) return [];
      const requirement = parseRequirement(`${name}>=${withoutLocal(lowest).text}`);
      return { requirement, sentence: `A fix does not move ${name} below ${lowest.text}.` };
    });
  }

  /** Rules out the vulnerable releases of each package that has gained a vulnerability by moving, or by being added. */
  private async limitNewFlaws(lock: Lock): Promise<Limit[]> {
    const limits = new Map<PackageName, Limit>();
    for (const entry of lock.packages.filter(({ link, extras }) => !link && extras.length === 0)) {
      const before = this.entriesOf(entry.name);
      if (before.some(({ version }) => version === entry.version)) continue;
      const releases = await this.releasesOf(entry);
      const flawsAt = ({ version }: LockedPackage): readonly Finding[] =>
        releases.find((each) => compareVersionTexts(each.version.text, version.replace(/\+.*/, "")) === 0)
          ?.flaws ?? [];
      const isNew = (flaw: Finding): boolean => !before.flatMap(flawsAt).some((old) => isSameFlaw(old, flaw));
      const gained = flawsAt(entry).filter(isNew);
      if (gained.length === 0) continue;
      const ruledOut = releases
        .filter(({ flaws }) => flaws.some(isNew))
        .map(({ version }) => `!=${version.text}`);
      limits.set(entry.name, {
        requirement: parseRequirement(entry.name + ruledOut.join(",")),
        sentence: `${entry.name} ${entry.version} would bring in ${listOf(gained.map(({ id }) => id))}, so its flawed releases are ruled out.`,
      });
    }
    return [...limits.values()];
  }

  /** Every published or locked version, in ascending order. A private package has no known vulnerabilities. */
  private releasesOf(entry: LockedPackage): Promise<RatedRelease[]> {
    const { services, auditor } = this.tools;
    const { name } = entry;
    return remember(this.rated, name, async () => {
      const listing = await services.finder.listing(name);
      const all = [
        ...this.entriesOf(name).flatMap(({ version }) => tryParseVersion(version) ?? []),
        ...listing.keys.map((_, index) => listing.release(index).version),
      ].map(withoutLocal);
      const versions = [...new Map(all.map((version) => [version.key, version])).values()].sort(
        compareVersions,
      );
      const flaws = (await auditor.canLookUp(entry))
        ? await auditor.flawsOf(versions.map((version) => ({ name, version })))
        : [];
      return versions.map((version, index) => ({ version, flaws: flaws[index] ?? [] }));
    });
  }

  /** A constraint that admits just these releases. Where the package is locked twice, it binds only this entry. */
  private admit(
    entry: LockedPackage,
    all: readonly RatedRelease[],
    admitted: readonly RatedRelease[],
  ): Requirement {
    const first = admitted[0] as RatedRelease;
    const refused = all.slice(all.indexOf(first)).filter((release) => !admitted.includes(release));
    const clauses = [`>=${first.version.text}`, ...refused.map(({ version }) => `!=${version.text}`)];
    const marker = this.entriesOf(entry.name).length > 1 && entry.marker ? `; ${entry.marker}` : "";
    return parseRequirement(`${entry.name}${clauses.join(",")}${marker}`);
  }

  /** The package's entries in the lockfile before any fix, the lowest version first. */
  private entriesOf(name: PackageName): LockedPackage[] {
    return this.packages
      .filter((entry) => entry.name === name)
      .sort((a, b) => compareVersionTexts(a.version, b.version));
  }
}

/** The lowest version from the locked one upwards, or else the highest below it. A new package gets the usual choice. */
function nearestVersion(locked: readonly LockedPackage[], versions: readonly string[]): string | undefined {
  if (locked.length === 0) return undefined;
  const ascending = versions.toSorted(compareVersionTexts);
  const from = ({ version }: LockedPackage): string | undefined =>
    ascending.find((text) => compareVersionTexts(text, version) >= 0);
  return locked.map(from).findLast(Boolean) ?? ascending.at(-1);
}
