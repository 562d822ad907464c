/**
 * Represents sets of strings as sorted, half-open intervals. Versions are encoded as strings that sort in version
 * order, so this one algebra serves specifiers, markers and the solver.
 *
 * A set is the ascending list of the points at which membership flips, starting from "outside": `[a, b, c]` holds `a
 * <= x < b` and `c <= x`. Equal sets are equal lists.
 */

export type RangeSet = readonly string[];

export const NOTHING: RangeSet = [];
export const EVERYTHING: RangeSet = [""];

/** `low <= x < high`; without `high` there is no upper end. */
export function between(low: string, high?: string): RangeSet {
  if (high === undefined) return [low];
  return low < high ? [low, high] : NOTHING;
}

export function only(point: string): RangeSet {
  return [point, `${point}\0`];
}

export function complement(set: RangeSet): RangeSet {
  return set[0] === "" ? set.slice(1) : set.toSpliced(0, 0, "");
}

/** How many of the ascending `points` are at or below `point`. */
export function rank(points: readonly string[], point: string): number {
  let low = 0;
  let high = points.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((points[middle] as string) <= point) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function contains(set: RangeSet, point: string): boolean {
  return rank(set, point) % 2 === 1;
}

// A truth table, as a bit for each state of (in a) + 2 * (in b).
const A_ONLY = 0b0010;
const B_ONLY = 0b0100;
const BOTH = 0b1000;

/** Walks both sets at once and lists where the truth table's value flips. */
function sweep(a: RangeSet, b: RangeSet, table: number): RangeSet {
  let result: string[] | undefined;
  let i = 0;
  let j = 0;
  let inside = 0;
  while (i < a.length || j < b.length) {
    const left = a[i];
    const right = b[j];
    let point: string;
    if (right === undefined || (left !== undefined && left < right)) {
      point = left as string;
      i++;
    } else {
      point = right;
      j++;
      if (left === right) i++;
    }
    const now = (table >> ((i & 1) + 2 * (j & 1))) & 1;
    if (now === inside) continue;
    inside = now;
    if (result) result.push(point);
    else result = [point];
  }
  return result ?? NOTHING;
}

export function intersect(a: RangeSet, b: RangeSet): RangeSet {
  if (a === EVERYTHING) return b;
  return b === EVERYTHING ? a : sweep(a, b, BOTH);
}

export function unite(a: RangeSet, b: RangeSet): RangeSet {
  if (a.length === 0 || b.length === 0) return a.length === 0 ? b : a;
  return sweep(a, b, A_ONLY | B_ONLY | BOTH);
}

/** Backtracking leaves sets with hundreds of holes, so the longer set is searched and not walked. */
export function isDisjoint(a: RangeSet, b: RangeSet): boolean {
  if (a.length > b.length) return isDisjoint(b, a);
  if (a === EVERYTHING) return false;
  for (let i = 0; i < a.length; i += 2) {
    const next = rank(b, a[i] as string);
    if (next % 2 === 1 || flipsBefore(b, next, a, i + 1)) return false;
  }
  return true;
}

export function isSubset(a: RangeSet, b: RangeSet): boolean {
  if (b === EVERYTHING) return true;
  if (a.length > b.length + 2) return isDisjoint(a, complement(b));
  for (let i = 0; i < a.length; i += 2) {
    const next = rank(b, a[i] as string);
    if (next % 2 === 0 || flipsBefore(b, next, a, i + 1)) return false;
  }
  return true;
}

/** Whether `a[i]` comes before `b[j]`. A point past the end of a set comes after all others. */
function flipsBefore(a: RangeSet, i: number, b: RangeSet, j: number): boolean {
  return i < a.length && (j >= b.length || (a[i] as string) < (b[j] as string));
}

export function isSameSet(a: RangeSet, b: RangeSet): boolean {
  return a === b || (a.length === b.length && a.every((point, i) => point === b[i]));
}

export function intervals(set: RangeSet): [low: string, high: string | undefined][] {
  return set.flatMap((low, i): [string, string | undefined][] => (i % 2 === 0 ? [[low, set[i + 1]]] : []));
}
