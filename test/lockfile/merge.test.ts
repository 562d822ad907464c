import { spawnSync } from "node:child_process";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { mergeConflictedLock } from "../../src/lockfile/conflict.js";
import type { Lock } from "../../src/lockfile/lock.js";
import { mergeLocks } from "../../src/lockfile/merge.js";
import { formatPdmLock } from "../../src/lockfile/pdm-lock.js";
import { formatPylock } from "../../src/lockfile/pylock.js";
import { parseRequirement } from "../../src/standards/requirement.js";
import { createSandbox } from "../helpers/sandbox.js";
import { entry, lockOf, pinsOf } from "./samples.js";

test.each([
  ["one side's upgrade", "a 1", "a 1", "a 2", "a 2"],
  ["one side's downgrade", "a 2", "a 1", "a 2", "a 1"],
  ["the newer of two moves", "a 1", "a 1.10", "a 1.9", "a 1.10"],
  ["the newer of two additions", "", "a 1", "a 2", "a 2"],
  ["the pin of a package that one side dropped", "a 1", "", "a 1", "a 1"],
])("a merge keeps %s", (_, base, ours, theirs, expected) => {
  const side = (pin: string): Lock => lockOf(pin ? [pin] : []);
  for (const [left, right] of [
    [ours, theirs],
    [theirs, ours],
  ] as const)
    expect(pinsOf(mergeLocks({ base: side(base), ours: side(left), theirs: side(right) }).lock)).toEqual([
      expected,
    ]);
});

test("a pin that the other side's new package rules out gives way", () => {
  const ours = lockOf(["a 1.5", entry("b 1", { dependencies: ["a<2"] })]);
  const { lock, choices } = mergeLocks({ base: lockOf(["a 1"]), ours, theirs: lockOf(["a 2"]) }, [
    parseRequirement("b"),
  ]);
  expect(pinsOf(lock)).toEqual(["a 1.5", "b 1"]);
  expect(choices).toEqual([
    "Took a 1.5 over 2, as b 1 requires a<2",
    "Took from the side that changed it: b 1",
  ]);
});

test("groups, strategies and targets keep what was added and lose what was removed", () => {
  const windows = { requiresPython: ">=3.8", platform: "windows_amd64" };
  const { lock } = mergeLocks({
    base: lockOf([], { groups: ["default", "old"], contentHash: "sha256:0" }),
    ours: lockOf([], { groups: ["default", "docs"], targets: [{ requiresPython: ">=3.10" }] }),
    theirs: lockOf([], {
      groups: ["default", "dev", "old"],
      strategies: ["inherit_metadata", "static_urls"],
      targets: [{ requiresPython: ">=3.9" }, windows],
    }),
  });
  expect(lock).toMatchObject({
    groups: ["default", "dev", "docs"],
    strategies: ["inherit_metadata", "static_urls"],
    targets: [{ requiresPython: ">=3.9" }, windows],
    contentHash: undefined,
  });
});

describe.each(["pdm", "pylock"])("the text of a conflicted %s lock", (format) => {
  const box = createSandbox();
  const write = (lock: Lock): string =>
    format === "pdm" ? formatPdmLock(lock) : formatPylock(lock, { requiresPython: "", extras: [] });
  // For each package, its version at the base, on our side and on theirs; 0 is absent.
  const histories = fc.array(fc.tuple(fc.nat(3), fc.nat(3), fc.nat(3), fc.constantFrom(0, 0, 1, 2, 3)), {
    minLength: 2,
    maxLength: 6,
  });

  test.each([[[]], [["--diff3"]], [["--zdiff3"]]])(
    "keeps the newer pin of each changed package, with %j",
    (style) => {
      const property = fc.property(histories, (drawn) => {
        const rows = drawn.map(([base, ours, theirs, moves]) => [
          base,
          moves & 1 ? ours : base,
          moves & 2 ? theirs : base,
        ]);
        for (const [side, name] of ["base", "ours", "theirs"].entries()) {
          const pins = rows.flatMap((row, i) => (row[side] ? [`p${i} ${row[side]}.${i}`] : []));
          box.write(name, write(lockOf(pins, { contentHash: `sha256:${name}` })));
        }
        const args = ["merge-file", "-p", ...style, "ours", "base", "theirs"];
        const { stdout } = spawnSync("git", args, { cwd: box.project, env: box.env, encoding: "utf8" });
        const pins = pinsOf(mergeConflictedLock(stdout, "lock").lock);
        rows.forEach(([base = 0, ours = 0, theirs = 0], i) => {
          const moved = [ours, theirs].filter((version) => version !== base);
          // Without a base, a downgrade cannot be told from the other side's upgrade.
          const isTold = style[0] === "--diff3" || moved.every((version) => version > base);
          if (isTold && !moved.includes(0) && ours + theirs > 0)
            expect(pins.filter((pin) => pin.startsWith(`p${i} `))).toEqual([
              `p${i} ${moved.length > 0 ? Math.max(...moved) : base}.${i}`,
            ]);
        });
      });
      fc.assert(property, { seed: 1, numRuns: 60 });
    },
  );
});

test("a conflict that lost its end is named by its line", () => {
  expect(() => mergeConflictedLock("[metadata]\n<<<<<<< HEAD\n=======\n", "pdm.lock")).toThrow(
    "pdm.lock:2: ",
  );
});
