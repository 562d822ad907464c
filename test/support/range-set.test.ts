import fc from "fast-check";
import { expect, test } from "vitest";
import {
  complement,
  contains,
  intersect,
  isDisjoint,
  isSameSet,
  isSubset,
  type RangeSet,
  unite,
} from "../../src/support/range-set.js";
import { SEED } from "../helpers/arbitraries.js";

const POINTS = ["", "a", "b", "c", "d", "e"];
const members = (set: RangeSet): string[] => POINTS.filter((point) => contains(set, point));

test("ranges behave as the sets of their members", () => {
  const property = fc.property(fc.subarray(POINTS), fc.subarray(POINTS), (a, b) => {
    const [left, right] = [members(a), members(b)];
    const both = left.filter((point) => right.includes(point));
    expect(members(intersect(a, b))).toEqual(both);
    expect(members(unite(a, b))).toEqual([...new Set([...left, ...right])].sort());
    expect(members(intersect(a, complement(b)))).toEqual(left.filter((point) => !right.includes(point)));
    expect(members(complement(a))).toEqual(POINTS.filter((point) => !left.includes(point)));
    expect(isDisjoint(a, b)).toBe(both.length === 0);
    expect(isSubset(a, b)).toBe(both.length === left.length);
    expect(isSameSet(unite(intersect(a, b), intersect(a, complement(b))), a)).toBe(true);
  });
  fc.assert(property, { seed: SEED, numRuns: 500 });
});
