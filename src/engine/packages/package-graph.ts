/** Builds the dependency graph of the packages in one environment. `a[x]` is a node of its own, as it is to PDM. */
import { entryName } from "../../lockfile/lock.js";
import { evaluateMarker, type MarkerEnvironment } from "../../standards/marker/expression.js";
import { normalizeName, type PackageName } from "../../standards/name.js";
import { parseRequirement, type Requirement } from "../../standards/requirement.js";
import { formatSpecifier } from "../../standards/specifier.js";
import { TpdmError } from "../../support/errors.js";
import { compareText } from "../../support/words.js";
import type { PackageSet } from "./installed-packages.js";

export interface PackageNode {
  /** `name[extras]` */
  readonly key: string;
  readonly name: PackageName;
  /** Undefined if something needs it and it is not there. */
  readonly version: string | undefined;
  /** With the range that this node asks of each. */
  readonly dependencies: Map<PackageNode, string>;
  /** With the range that each asks of this node. */
  readonly dependents: Map<PackageNode, string>;
}

export type PackageRef = Pick<Requirement, "name" | "extras">;

export function describeRange({ specifier }: Pick<Requirement, "specifier">): string {
  return formatSpecifier(specifier) || "Any";
}

/** The starting packages, and with `follow` all that they lead to. Sorted by key. */
export function buildPackageGraph(
  inventory: PackageSet,
  environment: MarkerEnvironment,
  starts: readonly PackageRef[],
  follow: boolean,
): PackageNode[] {
  const nodes = new Map<string, PackageNode>();
  const queue: [PackageNode, PackageRef][] = [];
  const nodeFor = (wanted: PackageRef): PackageNode => {
    const key = entryName(wanted);
    let node = nodes.get(key);
    if (!node) {
      const { name } = wanted;
      node = {
        key,
        name,
        version: inventory.get(name)?.version,
        dependencies: new Map(),
        dependents: new Map(),
      };
      nodes.set(key, node);
      if (follow) queue.push([node, wanted]);
    }
    return node;
  };
  starts.forEach(nodeFor);
  for (const [node, { name, extras }] of queue) {
    const extra = extras.map(normalizeName);
    for (const line of (inventory.get(name)?.requires ?? []).flatMap(readLine)) {
      if (!evaluateMarker(line.marker, environment, { extra })) continue;
      const child = nodeFor(line);
      node.dependencies.set(child, describeRange(line));
      child.dependents.set(node, describeRange(line));
    }
  }
  // If nothing requires the plain node, the node with extras already says everything about the package.
  const extended = new Set(
    [...nodes.values()].filter((node) => node.key !== node.name).map((node) => node.name),
  );
  const isSpare = (node: PackageNode): boolean =>
    node.key === node.name && extended.has(node.name) && node.dependents.size === 0;
  const spare = new Set([...nodes.values()].filter(isSpare));
  for (const node of spare) for (const child of node.dependencies.keys()) child.dependents.delete(node);
  return sortNodes([...nodes.values()].filter((node) => !spare.has(node)));
}

/** A line that cannot be read does not stop a listing. */
export function readLine(line: string): Requirement[] {
  try {
    return [parseRequirement(line, true)];
  } catch (error) {
    if (error instanceof TpdmError) return [];
    throw error;
  }
}

export function sortNodes(nodes: Iterable<PackageNode>): PackageNode[] {
  return [...nodes].sort((a, b) => compareText(a.key, b.key));
}

/** Returns the roots of trees that cover every node: the nodes that nothing depends on, and one node of each cycle. */
export function treeRoots(
  nodes: readonly PackageNode[],
  direction: "dependencies" | "dependents",
): PackageNode[] {
  const against = direction === "dependencies" ? "dependents" : "dependencies";
  const reach = (starts: Iterable<PackageNode>, way: typeof direction): Set<PackageNode> => {
    const reached = new Set(starts);
    for (const node of reached) for (const next of node[way].keys()) reached.add(next);
    return reached;
  };
  const roots = nodes.filter((node) => node[against].size === 0);
  let shown = reach(roots, direction);
  for (const node of nodes) {
    if (shown.has(node)) continue;
    const below = reach([node], direction);
    if (![...reach([node], against)].every((above) => below.has(above))) continue;
    roots.push(node);
    shown = reach(roots, direction);
  }
  return sortNodes(roots);
}
