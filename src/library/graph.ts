/** Turns a `Lock` into a dependency graph of plain data. A package's extras count as the package. */
import { findDependents } from "../lockfile/dependents.js";
import { orderByDependencies } from "../solver/order.js";
import { normalizeName } from "../standards/name.js";
import { formatRequirement } from "../standards/requirement.js";
import { remember } from "../support/async.js";
import { TpdmError } from "../support/errors.js";
import { compareText, didYouMean } from "../support/words.js";
import type { Lock, LockedPackage } from "./lock-data.js";
import { toModel } from "./lock-model.js";

export interface DependencyGraph {
  /** Sorted by id. */
  readonly packages: readonly GraphPackage[];
  /** Ids, each after those that it depends on. The members of a cycle stand together. */
  readonly installOrder: readonly string[];
  /** Sets of ids that all need each other, directly or not. */
  readonly cycles: readonly (readonly string[])[];
}

export interface GraphPackage {
  /** `name==version`, since a lockfile can hold one name at several versions. */
  readonly id: string;
  readonly name: string;
  readonly version: string;
  readonly dependencies: readonly GraphEdge[];
  readonly dependents: readonly GraphEdge[];
}

export interface GraphEdge {
  /** The package at the other end. */
  readonly id: string;
  /** The dependent's line, with its range, extras and marker. */
  readonly requirement: string;
}

/** Covers every environment of the lockfile's targets. A line that applies in none is left out. */
export function dependencyGraph(given: Lock): DependencyGraph {
  const lock = toModel(given);
  if (lock.packages.length > 1 && lock.packages.every(({ dependencies }) => !dependencies)) {
    throw new TpdmError("no-dependencies", "the Lock does not record what its packages depend on", {
      hint: "resolve again, with that Lock as `previous`",
    });
  }
  const nodes = new Map<string, GraphPackage & { dependencies: GraphEdge[]; dependents: GraphEdge[] }>();
  const nodeOf = ({ name, version }: LockedPackage): GraphPackage & Record<Direction, GraphEdge[]> => {
    const id = version ? `${name}==${version}` : name;
    return remember(nodes, id, () => ({ id, name, version, dependencies: [], dependents: [] }));
  };
  lock.packages.forEach(nodeOf);
  for (const [entry, dependents] of findDependents(lock, [])) {
    for (const dependent of dependents) {
      if (dependent.kind !== "package" || dependent.entry.name === entry.name) continue;
      const [from, to] = [nodeOf(dependent.entry), nodeOf(entry)];
      const requirement = formatRequirement(dependent.requirement);
      if (from.dependencies.some((edge) => edge.id === to.id && edge.requirement === requirement)) continue;
      from.dependencies.push({ id: to.id, requirement });
      to.dependents.push({ id: from.id, requirement });
    }
  }
  const packages = [...nodes.values()].sort(byId);
  for (const node of packages) for (const edges of [node.dependencies, node.dependents]) edges.sort(byId);
  const { order, cycles } = orderByDependencies(
    new Map(packages.map(({ id, dependencies }) => [id, dependencies.map((edge) => edge.id)])),
  );
  return { packages, installOrder: order, cycles };
}

type Direction = "dependencies" | "dependents";

function byId(a: { readonly id: string }, b: { readonly id: string }): number {
  return compareText(a.id, b.id);
}

/** Draws the trees below one package, or below those that nothing needs. `(*)` marks what is drawn above. */
export function formatTree(graph: DependencyGraph, name?: string): string {
  const packages = new Map(graph.packages.map((each) => [each.id, each]));
  const drawn = new Set<string>();
  const lines: string[] = [];
  const draw = (id: string, label: string, indent: string): void => {
    const edges = packages.get(id)?.dependencies ?? [];
    const isRepeat = drawn.has(id) && edges.length > 0;
    drawn.add(id);
    lines.push(isRepeat ? `${label} (*)` : label);
    for (const edge of isRepeat ? [] : edges) {
      const [branch, below] = edge === edges.at(-1) ? ["└── ", "    "] : ["├── ", "│   "];
      draw(edge.id, `${indent}${branch}${edge.id} [${edge.requirement}]`, indent + below);
    }
  };
  for (const { id } of name === undefined ? topsOf(graph) : named(graph, name)) draw(id, id, "");
  return lines.join("\n");
}

/** The packages that nothing needs, and the first of each cycle that nothing outside it needs. */
function topsOf({ packages, cycles }: DependencyGraph): GraphPackage[] {
  return packages.filter(({ id, dependents }) => {
    const cycle = cycles.find(([first]) => first === id);
    if (!cycle) return dependents.length === 0;
    const members = packages.filter((each) => cycle.includes(each.id));
    return members.every((member) => member.dependents.every((edge) => cycle.includes(edge.id)));
  });
}

function named({ packages }: DependencyGraph, name: string): GraphPackage[] {
  const found = packages.filter((each) => each.id === name || each.name === normalizeName(name));
  if (found.length > 0) return found;
  const names = packages.map((each) => each.name);
  throw new TpdmError("not-locked", `the graph has no package ${name}`, { hint: didYouMean(name, names) });
}
