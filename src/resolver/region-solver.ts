/**
 * Finds one version for each package that serves a whole region of environments. This is the provider that
 * teaches the generic solver about Python packages.
 *
 * A package with extras is a proxy: a package of its own that has the same version as its base and brings
 * the extras' dependencies.
 *
 * Markers never reach the solver. Each package has a `where`, the environments in which anything met so far
 * needs it, and only dependencies that apply somewhere in it become facts. `where` only grows, so a fact
 * stays true; when it grows after a decision, `review` has the package examined again.
 */

import type { Fact, Provider, SolverView, Standing, Step } from "../solver/provider.js";
import { solve } from "../solver/solve.js";
import { toMarker } from "../standards/marker/convert.js";
import { and, type Marker, NEVER, or, overlaps } from "../standards/marker/diagram.js";
import { type PackageName, withExtras } from "../standards/name.js";
import { isPin } from "../standards/specifier.js";
import { checkpoint, remember } from "../support/async.js";
import { complement, contains, EVERYTHING, isSubset, type RangeSet } from "../support/range-set.js";
import { type Candidate, pythonFloor, type Refusal } from "./candidate.js";
import type { Cause, RequiresCause } from "./cause.js";
import { Chooser, StartOver, type TargetTools } from "./chooser.js";
import type { Dependency, Description } from "./dependencies.js";
import { divides, findFalseClash, SplitWanted } from "./split.js";
import { describeUnbuildable, isBeyondRepair } from "./unreadable-releases.js";

export interface RootDependency extends Dependency {
  readonly groups: readonly string[];
}

export interface Selected {
  readonly candidate: Candidate;
  readonly extras: readonly string[];
  readonly description: Description;
}

export type RegionOutcome =
  /** By `name[extras]`. Some may turn out to be needed nowhere. */
  | { readonly kind: "solved"; readonly selected: ReadonlyMap<string, Selected> }
  | { readonly kind: "failed"; readonly proof: readonly Cause[] }
  | { readonly kind: "split"; readonly marker: Marker };

interface Node {
  readonly name: PackageName;
  readonly extras: readonly string[];
  /** For a proxy. */
  readonly base: Node | undefined;
  readonly order: number;
  readonly requiredBy: string;
  where: Marker;
  isPinned: boolean;
  readonly tried: Set<Candidate>;
  nextDetourCheck: number;
  /** The last version examined, and how many facts it gave under which `where`. */
  current: (Selected & { factCount: number; where: Marker; isRefused: boolean }) | undefined;
}

type NodeFact = Fact<Node, Cause>;
type View = SolverView<Node, Cause>;

/**
 * PDM cannot reproduce a split, so tpdm prefers an older release that needs none. It gives that up once a package has
 * gone back by this many releases and, if the index has upload times, by this much time.
 */
const DETOUR = { releases: 8, milliseconds: 2 * 365 * 86_400_000 };
const BREATH_MS = 250;

export async function solveRegion(
  roots: readonly RootDependency[],
  region: Marker,
  shared: TargetTools,
): Promise<RegionOutcome> {
  const chooser = new Chooser(shared, region);
  for (;;) {
    try {
      return await new RegionProvider(shared, region, chooser).solve(roots);
    } catch (signal) {
      if (signal instanceof SplitWanted) return { kind: "split", marker: signal.marker };
      if (!(signal instanceof StartOver)) throw signal;
      chooser.startOver();
    }
  }
}

class RegionProvider implements Provider<Node, Cause> {
  private readonly nodes = new Map<string, Node>();
  private readonly facts = new Map<object, NodeFact[]>();
  private lastBreath = Date.now();

  constructor(
    private readonly shared: TargetTools,
    private readonly region: Marker,
    private readonly chooser: Chooser,
  ) {}

  async solve(roots: readonly RootDependency[]): Promise<RegionOutcome> {
    const outcome = await solve(
      roots.flatMap((root) => this.require(root, undefined, root.groups.at(-1))),
      this,
    );
    if (!outcome.solved) return { kind: "failed", proof: outcome.proof.map(({ cause }) => cause) };
    const selected = [...outcome.versions.keys()].map((node): [string, Selected] => [
      withExtras(node.name, node.extras),
      node.current as Selected,
    ]);
    return { kind: "solved", selected: new Map(selected) };
  }

  owner(node: Node): Node {
    return node.base ?? node;
  }

  priority(node: Node, standing: Standing, view: View): number {
    const { pins } = this.shared;
    let tier: number;
    if (node.base) tier = view.decided(node.base) === undefined ? 9 : 0;
    else if (this.chooser.hasLink(node.name)) tier = 1;
    else if (node.isPinned && standing !== "late") tier = 2;
    else if (pins.isUpdated(node.name) && standing !== "late") tier = 3;
    else if (pins.of(node.name, node.where).length > 0) tier = 4;
    else if (standing !== "normal") tier = standing === "early" ? 5 : 8;
    // A package that only some environments need is decided later, since another package may need it everywhere.
    else tier = node.where === this.region ? 6 : 7;
    return tier * 2 ** 20 + node.order;
  }

  async examine(node: Node, allowed: RangeSet, view: View): Promise<Step<Node, Cause>> {
    const { tools, dependencies, tried } = this.shared;
    if (Date.now() - this.lastBreath > BREATH_MS) {
      await checkpoint(tools.signal);
      this.lastBreath = Date.now();
    }
    const candidate = node.base
      ? this.followBase(node, node.base, allowed)
      : await this.chooseFor(node, allowed, view);
    if ("facts" in candidate) return candidate;

    let description: Description;
    try {
      description = await dependencies
        .describe(candidate, node.extras, node.requiredBy)
        .catch((error) => describeUnbuildable(error, candidate, node.where, tools));
    } catch (error) {
      if (!isBeyondRepair(error, candidate, node.tried.size <= 1)) throw error;
      const reason = error.message.replace(/^cannot build .*?\): /, "it does not build: ");
      tools.reporter({
        kind: "warning",
        message: `skipping ${node.name} ${candidate.version.text}: ${reason}`,
      });
      return { facts: [this.refuse(node, candidate, { kind: "broken", reason })] };
    }
    remember(tried, candidate, () => new Set()).add(description);
    const facts = this.factsFor(node, { candidate, extras: node.extras, description });
    return { version: candidate.version.key, facts };
  }

  review(view: View): Node[] {
    const stale = new Set<Node>();
    for (let hasGrown = true; hasGrown; ) {
      hasGrown = false;
      for (const node of this.nodes.values()) {
        const { current } = node;
        if (!current || current.where === node.where || view.decided(node) === undefined) continue;
        hasGrown = true;
        if (this.factsFor(node, current).length !== current.factCount || node.current?.isRefused)
          stale.add(node);
      }
    }
    return [...stale];
  }

  private async chooseFor(node: Node, allowed: RangeSet, view: View): Promise<Candidate | Step<Node, Cause>> {
    const narrowing = this.constraintsOn(node).filter(
      ({ subject }) => !isSubset(allowed, complement(subject?.versions ?? [])),
    );
    if (narrowing.length > 0) return { facts: narrowing };

    const tried = node.tried.size;
    const choice = await this.chooser.choose(node.name, allowed, node.where, tried);
    const isNew = "kind" in choice || !node.tried.has(choice);
    if (isNew && !("kind" in choice) && tried >= node.nextDetourCheck && isAncient(choice, node.tried)) {
      // The check reads the whole proof so far, so it is made at ever longer intervals.
      node.nextDetourCheck = 2 * tried;
      const marker = findFalseClash(
        view.reasons(node).map(({ cause }) => cause),
        this.region,
      );
      if (marker) throw new SplitWanted(marker);
    }
    if ("kind" in choice)
      return { facts: [{ subject: { package: node, versions: allowed }, cause: choice }] };
    node.tried.add(choice);
    if (tried === 0 && choice.origin.kind === "index")
      this.shared.tools.onFirstChoice?.(node.name, choice.origin.files, node.where).catch(() => {});
    if (isNew)
      this.shared.tools.reporter({ kind: "progress", message: `${node.name} ${choice.version.text}` });
    return choice;
  }

  /** A proxy is decided right after its base. If the proxy cannot have that version, the base must change. */
  private followBase(node: Node, base: Node, allowed: RangeSet): Candidate | Step<Node, Cause> {
    const { candidate } = base.current as Selected;
    return contains(allowed, candidate.version.key) ? candidate : { facts: [this.tie(node, base, allowed)] };
  }

  private tie(proxy: Node, base: Node, versions: RangeSet): NodeFact {
    return {
      subject: { package: proxy, versions },
      requires: { package: base, versions },
      cause: { kind: "extras" },
    };
  }

  private factsFor(node: Node, selected: Selected): NodeFact[] {
    const { candidate, extras, description } = selected;
    const { base, name, where } = node;
    const facts = base
      ? [...remember(this.facts, description, () => [this.tie(node, base, candidate.span)])]
      : this.constraintsOn(node);
    const floor = pythonFloor(description.requiresPython);
    const needed = this.chooser.oldestPython(name, where);
    const boundary = this.chooser.linkBoundary(name, where);
    if (boundary && divides(boundary, this.region)) throw new SplitWanted(boundary);

    const current = { candidate, extras, description, where, factCount: 0, isRefused: floor > needed };
    node.current = current;
    if (current.isRefused) return [this.refuse(node, candidate, { kind: "python", floor, needed })];
    for (const dependency of description.dependencies)
      for (const fact of this.require(dependency, node)) facts.push(fact);
    current.factCount = facts.length;
    return facts;
  }

  /** The facts for one dependency, or none if it applies nowhere that its parent is needed. */
  private require(dependency: Dependency, parent: Node | undefined, group?: string): NodeFact[] {
    const where = and(parent?.where ?? this.region, dependency.marker);
    if (where === NEVER) return [];
    const { name, extras, specifier } = dependency.requirement;
    const base = this.nodeFor(name, [], undefined, parent);
    const proxy = extras.length > 0 ? this.nodeFor(name, extras, base, parent) : undefined;
    base.where = or(base.where, where);
    if (proxy) proxy.where = or(proxy.where, where);

    const known = this.facts.get(dependency);
    if (known) return known;
    const candidate = parent?.current?.candidate;
    const cause: RequiresCause = {
      kind: "requires",
      parent: candidate,
      extras: parent?.extras ?? [],
      dependency,
      where,
      group,
    };
    base.isPinned ||= isPin(specifier);
    this.chooser.meet(cause);
    this.shared.prefetcher.want(dependency, where);
    const subject = parent && candidate && { package: parent, versions: candidate.span };
    const facts = [{ subject, requires: { package: base, versions: specifier.range }, cause }];
    if (proxy) facts.push({ subject, requires: { package: proxy, versions: EVERYTHING }, cause });
    this.facts.set(dependency, facts);
    return facts;
  }

  private constraintsOn(node: Node): NodeFact[] {
    return this.shared.policy.constraints.flatMap((requirement) => {
      const marker = toMarker(requirement.marker);
      if (requirement.name !== node.name || !overlaps(marker, node.where)) return [];
      const subject = { package: node, versions: complement(requirement.specifier.range) };
      return remember(this.facts, requirement, () => [
        { subject, cause: { kind: "constraint", requirement, marker } },
      ]);
    });
  }

  private refuse(node: Node, { name, span, version }: Candidate, refusal: Refusal): NodeFact {
    return {
      subject: { package: node, versions: span },
      cause: { kind: "unavailable", name, refusals: [{ version: version.text, refusal }] },
    };
  }

  private nodeFor(
    name: PackageName,
    extras: readonly string[],
    base: Node | undefined,
    parent: Node | undefined,
  ): Node {
    const key = withExtras(name, extras);
    let node = this.nodes.get(key);
    if (!node) {
      node = {
        name,
        extras,
        base,
        order: this.nodes.size,
        requiredBy: parent ? `${parent.name} ${parent.current?.candidate.version.text}` : "the project",
        where: NEVER,
        isPinned: false,
        tried: new Set(),
        nextDetourCheck: DETOUR.releases,
        current: undefined,
      };
      this.nodes.set(key, node);
    }
    return node;
  }
}

function isAncient(candidate: Candidate, [first]: ReadonlySet<Candidate>): boolean {
  const uploaded = (each: Candidate | undefined): number =>
    each?.origin.kind === "index" ? Date.parse(each.origin.metadataFile.uploadTime ?? "") : Number.NaN;
  return !(uploaded(first) - uploaded(candidate) < DETOUR.milliseconds);
}
