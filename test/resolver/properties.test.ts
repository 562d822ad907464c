import fc from "fast-check";
import { expect, test } from "vitest";
import { parseLock } from "../../src/lockfile/lock-file.js";
import { formatPdmLock } from "../../src/lockfile/pdm-lock.js";
import { formatPylock } from "../../src/lockfile/pylock.js";
import { selectPackages } from "../../src/lockfile/select.js";
import { evaluateMarker, parseMarker } from "../../src/standards/marker/expression.js";
import { environmentsFor, follow, lockFaults } from "../helpers/lock-validity.js";
import { resolveInMemory, resolveSidesInMemory } from "../helpers/memory-index.js";

const NAMES = ["a", "b", "c", "d"];
const MARKERS = [
  'sys_platform == "linux"',
  'sys_platform == "darwin"',
  'sys_platform != "win32"',
  'platform_system == "Windows"',
  'python_version < "3.11"',
  'python_version >= "3.12"',
  'python_version == "3.11" or os_name == "nt"',
];
const ENVIRONMENTS = environmentsFor(">=3.10,<3.13");

const line = fc
  .tuple(
    fc.constantFrom(...NAMES),
    fc.constantFrom("", "", "", "[x]"),
    fc.constantFrom("", "", ">=2", "<2", "<3", "==3", "!=2"),
    fc.option(fc.constantFrom(...MARKERS), { freq: 3 }),
  )
  .map(([name, extras, range, marker]) => `${name}${extras}${range}${marker ? `; ${marker}` : ""}`);
const lines = (maxLength) => fc.array(line, { maxLength });
const release = fc.record({
  requires: lines(2),
  extras: fc.record({ x: lines(1) }),
  requiresPython: fc.constantFrom("", "", "", "", ">=3.11", ">=3.12"),
});
const index = fc
  .array(fc.array(release, { minLength: 3, maxLength: 3 }), { minLength: 4, maxLength: 4 })
  .map((packages) =>
    packages.flatMap((versions, i) =>
      versions.map((each, j) => ({ ...each, name: NAMES[i], version: String(j + 1) })),
    ),
  );

function choices(releases) {
  return NAMES.reduce(
    (all, name) =>
      all.flatMap((chosen) =>
        releases.filter((each) => each.name === name).map((each) => ({ ...chosen, [name]: each })),
      ),
    [{}],
  );
}

const works = (requires, environment, chosen) =>
  follow(requires, environment, (name) => chosen[name]).faults.length === 0;

test.each([
  ["by default", {}, 1200],
  ["with the newest versions for each Python", { newestPerPython: true }, 300],
  ["with the lowest versions", { lowest: "all" }, 300],
])(
  "%s, a lock is found whenever each environment has a solution, and is valid in all of them",
  async (_, policy, numRuns) => {
    const seen = { failed: 0, whole: 0, split: 0 };
    let needless = 0;
    await fc.assert(
      fc.asyncProperty(fc.array(line, { minLength: 1, maxLength: 4 }), index, async (requires, releases) => {
        const all = choices(releases);
        const isSolvable = ENVIRONMENTS.every((environment) =>
          all.some((chosen) => works(requires, environment, chosen)),
        );
        const entries = await resolveInMemory(requires, releases, { policy }).catch((error) => {
          if (error.code !== "no-solution") throw error;
        });
        expect(entries !== undefined).toBe(isSolvable);
        if (!entries) return void seen.failed++;
        expect(lockFaults(entries, requires, releases, ENVIRONMENTS)).toEqual([]);

        const isSplit = entries.some((a) =>
          entries.some((b) => a.name === b.name && a.version !== b.version),
        );
        seen[isSplit ? "split" : "whole"]++;
        for (const trustsPrevious of [true, false]) {
          expect(
            await resolveInMemory(requires, releases, { policy, previous: entries, trustsPrevious }).then(
              outline,
            ),
          ).toEqual(outline(entries));
        }
        if (
          isSplit &&
          all.some((chosen) => ENVIRONMENTS.every((environment) => works(requires, environment, chosen)))
        )
          needless++;
      }),
      { seed: 508, numRuns },
    );
    expect(Math.min(...Object.values(seen))).toBeGreaterThan(numRuns / 100);
    // What a rejected version required still counts towards where a package is needed, which can cost a split.

    if (!policy.newestPerPython) expect(needless).toBeLessThan(numRuns / 100);
  },
);

test.each([
  ["two groups", [["x", "y"]], 300],
  ["three groups", [["x", "y", "z"]], 150],
  [
    "a chain of groups",
    [
      ["x", "y"],
      ["y", "z"],
    ],
    150,
  ],
])(
  "where %s conflict, one lockfile is right for every selection and environment",
  async (_, conflicts, numRuns) => {
    const selections = ["default", "x", "y", "z"]
      .reduce((all, group) => all.flatMap((chosen) => [chosen, [...chosen, group]]), [[]])
      .filter((chosen) => conflicts.every((set) => set.filter((group) => chosen.includes(group)).length < 2));
    const seen = { failed: 0, shared: 0, twoVersions: 0, selector: 0 };
    await fc.assert(
      fc.asyncProperty(
        fc.record({ default: lines(1), x: lines(2), y: lines(2), z: lines(1) }),
        index,
        async (lists, releases) => {
          const all = choices(releases);
          const linesOf = (chosen) => chosen.flatMap((group) => lists[group]);
          const isSolvable = selections.every((chosen) =>
            ENVIRONMENTS.every((environment) =>
              all.some((each) => works(linesOf(chosen), environment, each)),
            ),
          );
          const { default: requires, ...groups } = lists;
          const result = await resolveSidesInMemory(requires, releases, { groups, conflicts }).catch(
            (error) => {
              if (error.code !== "no-solution") throw error;
            },
          );
          expect(result !== undefined).toBe(isSolvable);
          if (!result) return void seen.failed++;
          const { packages, sides } = result;
          seen[
            packages.some((a) => packages.some((b) => a.name === b.name && a.version !== b.version))
              ? "twoVersions"
              : "shared"
          ]++;
          if (packages.some(({ selector }) => selector)) seen.selector++;

          const lock = {
            version: "4.5.1",
            groups: Object.keys(lists),
            strategies: ["inherit_metadata"],
            targets: [],
            packages,
            tool: { resolution: { sides } },
          };
          const texts = [formatPdmLock(lock), formatPylock(lock, { requiresPython: "", extras: ["x"] })];
          const locks = texts.map((text) => parseLock(text, "the lockfile"));
          for (const read of locks)
            for (const chosen of selections) {
              // As in PDM, one marker serves all the groups of an entry, so a selection may get a package too many.
              const faults = lockFaults(
                selectPackages(read, chosen),
                linesOf(chosen),
                releases,
                ENVIRONMENTS,
              );
              expect(faults.filter((fault) => !fault.includes("it installs"))).toEqual([]);
              for (const environment of ENVIRONMENTS) {
                const names = selectPackages(read, chosen, environment)
                  .filter(({ extras }) => extras.length === 0)
                  .map(({ name }) => name);
                expect(names).toEqual([...new Set(names)]);
              }
            }
          for (const side of sides) {
            const whole = Object.keys(lists).filter(
              (group) => side.includes(group) || !sides.flat().includes(group),
            );
            expect(
              lockFaults(selectPackages(locks[0], whole), linesOf(whole), releases, ENVIRONMENTS),
            ).toEqual([]);
          }
          for (const read of locks) {
            const again = await resolveInMemory(requires, releases, {
              groups,
              conflicts,
              previous: read.packages,
            });
            expect(outline(again)).toEqual(outline(packages));
          }
        },
      ),
      { seed: 508, numRuns },
    );
    expect(Math.min(...Object.values(seen))).toBeGreaterThan(numRuns / 100);
  },
);

/** Markers count by the real machines that they select, and not by those such as a Linux that calls itself Windows. */
function outline(entries) {
  return entries
    .map(({ name, extras, version, marker, groups, dependencies }) => {
      const where = ENVIRONMENTS.map((each) => evaluateMarker(marker && parseMarker(marker), each));
      return { name, extras, version, where, groups, dependencies };
    })
    .filter(({ where }) => where.includes(true));
}
