import fc from "fast-check";
import { expect, test } from "vitest";
import { type Provider, solve } from "../../src/index.js";
import { orderByDependencies } from "../../src/solver/order.js";

interface Need {
  readonly name: string;
  readonly among: readonly number[];
}
interface Build {
  readonly name: string;
  readonly number: number;
  readonly needs: readonly Need[];
}

function providerOf(builds: readonly Build[]): Provider<Need, Build> {
  return {
    identify: ({ name }) => name,
    candidates: async (name) => builds.filter((build) => build.name === name),
    isSatisfiedBy: ({ among }, { number }) => among.includes(number),
    dependencies: ({ needs }) => needs,
  };
}

const NAMES = ["a", "b", "c", "d"];

function meets(chosen: readonly Build[], needs: readonly Need[]): boolean {
  return needs.every(({ name, among }) =>
    chosen.some((each) => each.name === name && among.includes(each.number)),
  );
}

/** Tries every way to take at most one build of each name. */
function hasSolution(builds: readonly Build[], needsOf: (chosen: readonly Build[]) => Need[]): boolean {
  const ways = NAMES.reduce<Build[][]>(
    (all, name) =>
      all.flatMap((way) => [
        way,
        ...builds.filter((each) => each.name === name).map((each) => [...way, each]),
      ]),
    [[]],
  );
  return ways.some((way) => meets(way, needsOf(way)));
}

test("finds a solution exactly when there is one, and otherwise conflicts that suffice", async () => {
  const needs = fc.array(fc.record({ name: fc.constantFrom(...NAMES), among: fc.subarray([0, 1, 2]) }), {
    maxLength: 2,
  });
  const world = fc.array(fc.array(needs, { maxLength: 3 }), { minLength: 4, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(world, needs, async (lists, requirements) => {
      const builds = NAMES.flatMap((name, i) =>
        (lists[i] ?? []).map((own, number) => ({ name, number, needs: own })),
      );
      const result = await solve({ requirements, provider: providerOf(builds) });
      if (result.solved) {
        const chosen = [...result.chosen.values()];
        expect(meets(chosen, [...requirements, ...chosen.flatMap((build) => build.needs)])).toBe(true);
        return;
      }
      const blamed = (chosen: readonly Build[]): Need[] =>
        result.conflicts
          .filter(({ dependent }) => !dependent || chosen.includes(dependent))
          .map(({ requirement }) => requirement);
      expect(hasSolution(builds, blamed)).toBe(false);
    }),
    { numRuns: 1000 },
  );
});

const RIVALS: Build[] = [
  { name: "a", number: 1, needs: [{ name: "b", among: [0] }] },
  { name: "a", number: 0, needs: [] },
  { name: "b", number: 1, needs: [] },
  { name: "b", number: 0, needs: [{ name: "a", among: [1] }] },
];
const BOTH = ["a", "b"].map((name) => ({ name, among: [0, 1] }));

test.each([
  ["a", { a: 1, b: 0 }, [["a", "b"]]],
  ["b", { a: 0, b: 1 }, []],
])("the name with priority gets its best candidate: %s", async (first, numbers, cycles) => {
  const provider = { ...providerOf(RIVALS), priority: (name: string) => (name === first ? 0 : 1) };
  const result = await solve({ requirements: BOTH, provider });
  const chosen = result.solved ? [...result.chosen].map(([name, { number }]) => [name, number]) : [];
  expect(Object.fromEntries(chosen)).toEqual(numbers);
  expect(result).toMatchObject({ cycles });
});

test("a timer can cancel it, even if the provider never waits", async () => {
  const endless: Provider<number, number> = {
    identify: String,
    candidates: (name) => [Number(name)],
    isSatisfiedBy: () => true,
    dependencies: (number) => [number + 1],
  };
  const work = solve({ requirements: [0], provider: endless, signal: AbortSignal.timeout(1) });
  await expect(work).rejects.toMatchObject({ name: "TimeoutError" });
});

test("the order puts a cycle after what it needs, and before what needs it", () => {
  const graph = new Map(Object.entries({ top: ["y"], y: ["z"], z: ["x", "leaf"], x: ["y"], leaf: [] }));
  expect(orderByDependencies(graph)).toEqual({
    order: ["leaf", "x", "y", "z", "top"],
    cycles: [["x", "y", "z"]],
  });
});

test("the order copes with a chain deeper than the call stack", () => {
  const chain = new Map(Array.from({ length: 50_000 }, (_, i) => [`${i}`, [`${i + 1}`]]));
  expect(orderByDependencies(chain).order[0]).toBe("50000");
});
