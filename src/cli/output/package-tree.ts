/** Formats the trees of `list --tree`, as text and as JSON, the way PDM does. */

import { type PackageNode, sortNodes, treeRoots } from "../../engine/packages/package-graph.js";
import type { Listing } from "../../operations/inspect/list.js";
import type { TreeNode } from "./table.js";

export interface Branch {
  readonly node: PackageNode;
  /** The range on the way here; absent at the top. */
  readonly range: string | undefined;
  readonly isCircular: boolean;
  readonly branches: readonly Branch[];
}

/** With `matches`, a tree for each package that it accepts. */
export function growTrees(
  { nodes }: Listing,
  reverse: boolean,
  matches: ((name: string) => boolean) | undefined,
): Branch[] {
  const direction = reverse ? "dependents" : "dependencies";
  const grow = (node: PackageNode, range: string | undefined, trail: readonly PackageNode[]): Branch => {
    const isCircular = trail.includes(node);
    const next = isCircular ? [] : sortNodes(node[direction].keys());
    const branches = next.map((other) => grow(other, node[direction].get(other), [...trail, node]));
    return { node, range, isCircular, branches };
  };
  const roots = matches ? nodes.filter((node) => matches(node.name)) : treeRoots(nodes, direction);
  return roots.map((root) => grow(root, undefined, []));
}

/** Every range that is asked of a node. */
function required(node: PackageNode, { wanted }: Listing): string {
  const ranges = node.dependents.size > 0 ? node.dependents.values() : [wanted.get(node.key) ?? ""];
  return [...new Set(ranges)].sort().join("&&");
}

export function labelTree(branch: Branch, listing: Listing, reverse: boolean): TreeNode {
  const { node, range, isCircular, branches } = branch;
  const version = isCircular ? "[circular]" : (node.version ?? "[ not installed ]");
  const asked = range ?? required(node, listing);
  const forward = asked ? ` [ required: ${asked} ]` : " [ Not required ]";
  const backward = range ? ` [ requires: ${range} ]` : "";
  return {
    label: `${node.key} ${version}${reverse ? backward : forward}`,
    children: branches.map((next) => labelTree(next, listing, reverse)),
  };
}

export function treeJson({ node, range, branches }: Branch, listing: Listing, reverse: boolean): object {
  const head = { package: node.key, version: node.version ?? null };
  const below = branches.map((next) => treeJson(next, listing, reverse));
  return reverse
    ? { ...head, requires: range ?? null, dependents: below }
    : { ...head, required: required(node, listing), dependencies: below };
}
