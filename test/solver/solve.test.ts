import fc from "fast-check";
import { expect, test } from "vitest";
import { solve } from "../../src/solver/solve.js";
import { contains, NOTHING, only, unite } from "../../src/support/range-set.js";

const NAMES = ["a", "b", "c", "d", "e"];
const VERSIONS = ["1", "2", "3"];

const need = fc.record({
  name: fc.constantFrom(...NAMES),
  versions: fc.subarray(VERSIONS, { minLength: 1 }),
});
const needs = fc.array(need, { maxLength: 3 });
const universe = fc.record(
  Object.fromEntries(NAMES.map((name) => [name, fc.array(needs, { maxLength: 3 })])),
);

const requires = ({ name, versions }) => ({
  package: name,
  versions: versions.map(only).reduce(unite, NOTHING),
});

function run(roots, packages) {
  const facts = new Map();
  return solve(
    roots.map((each) => ({ requires: requires(each), cause: each })),
    {
      priority: (name, standing) => ["early", "normal", "late"].indexOf(standing) * 10 + NAMES.indexOf(name),
      async examine(name, allowed) {
        const version = VERSIONS.slice(0, packages[name].length).findLast((each) => contains(allowed, each));
        if (!version) return { facts: [{ subject: { package: name, versions: allowed }, cause: undefined }] };
        const subject = { package: name, versions: only(version) };
        const own = packages[name][version - 1].map((each) => ({
          subject,
          requires: requires(each),
          cause: each,
        }));
        if (!facts.has(name + version)) facts.set(name + version, own);
        return { version, facts: facts.get(name + version) };
      },
    },
  );
}

function isSolution(chosen, roots, packages, counts = () => true) {
  const all = [...roots, ...[...chosen].flatMap(([name, version]) => packages[name][version - 1])];
  return all.filter(counts).every(({ name, versions }) => versions.includes(chosen.get(name)));
}

function* assignments(packages, [name, ...rest] = NAMES) {
  if (!name) return yield [];
  for (const tail of assignments(packages, rest)) {
    yield tail;
    for (const version of VERSIONS.slice(0, packages[name].length)) yield [[name, version], ...tail];
  }
}

test("a solution meets every requirement, and a proof is enough on its own to rule out every assignment", async () => {
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(needs, universe, async (roots, packages) => {
      const outcome = await run(roots, packages);
      outcomes.add(outcome.solved);
      if (outcome.solved) return isSolution(outcome.versions, roots, packages);
      const inProof = new Set(outcome.proof.map(({ cause }) => cause));
      return [...assignments(packages)].every(
        (each) => !isSolution(new Map(each), roots, packages, (item) => inProof.has(item)),
      );
    }),
    { seed: 440, numRuns: 2000 },
  );
  expect(outcomes.size).toBe(2);
});
