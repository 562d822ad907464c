/** Orders a graph so that each node follows what it needs, by Tarjan's strongly connected components. */

export interface Ordering {
  /** Each node after its dependencies. The members of a cycle stand together. */
  readonly order: readonly string[];
  /** Each is a sorted set of nodes that all need each other, directly or not. */
  readonly cycles: readonly (readonly string[])[];
}

interface Visit {
  readonly node: string;
  readonly rest: Iterator<string>;
  /** Its place among the open nodes, and the earliest such place that it leads back to. */
  readonly place: number;
  lowest: number;
}

/** A chain can be longer than the call stack is deep, so this does not recurse. */
export function orderByDependencies(dependencies: ReadonlyMap<string, readonly string[]>): Ordering {
  const components: string[][] = [];
  const open: string[] = [];
  const places = new Map<string, number>();
  const enter = (node: string): Visit => {
    const place = open.push(node) - 1;
    places.set(node, place);
    return { node, place, lowest: place, rest: (dependencies.get(node) ?? []).values() };
  };
  for (const start of dependencies.keys()) {
    const path = places.has(start) ? [] : [enter(start)];
    for (let visit = path.at(-1); visit; visit = path.at(-1)) {
      const next = visit.rest.next();
      if (!next.done) {
        const place = places.get(next.value);
        if (place === undefined) path.push(enter(next.value));
        else visit.lowest = Math.min(visit.lowest, place);
        continue;
      }
      path.pop();
      const parent = path.at(-1);
      if (parent) parent.lowest = Math.min(parent.lowest, visit.lowest);
      if (visit.lowest < visit.place) continue;
      const component = open.splice(visit.place).sort();
      for (const node of component) places.set(node, Infinity);
      components.push(component);
    }
  }
  return { order: components.flat(), cycles: components.filter((component) => component.length > 1) };
}
