import { expect, test } from "vitest";
import { formatCell, formatChange, formatTarget, renderHeadlines, renderReport } from "./report.js";
import { type Cell, compareOutcomes, mergeResults, type Results } from "./results.js";
import { type Row, selectRows } from "./rows.js";
import { UV_BUILDING } from "./tools.js";

const cellOf = (...times: number[]): Cell => ({
  samples: times.map((seconds) => ({ seconds, peak: seconds * 1e7 })),
});
const rowOf = (id: string): Row => selectRows([id])[0] as Row;

test("a cell has the median, half the range and the highest peak", () => {
  expect(formatCell(cellOf(5, 1, 1.5, 2.5))).toBe("2.00 ±100%, 50 MB");
  expect(formatCell({ ...cellOf(1), problem: "fails" })).toBe("fails");
});

test.each([
  [0.8, "0.8, holds"],
  [0.81, "0.8, **missed**"],
])("against a target of 0.8, %d seconds to uv's one is %s", (time, expected) => {
  const cells = { tpdm: cellOf(time), uv: cellOf(1) };
  expect(formatTarget({ row: rowOf("lock-cold/jupyter"), cells })).toBe(expected);
});

test.each([
  ["lock-warm/jupyter", 0.13, "+30%, holds"],
  ["lock-warm/jupyter", 0.14, "+40%, **missed**"],
  ["list/jupyter", 0.095, "−5 ms, holds"],
  ["list/jupyter", 0.112, "+12 ms, **missed**"],
  ["sync-idle/many-files", 0.112, "+12 ms, holds"],
])("in %s, %d seconds after a release that took 0.1 is %s", (id, time, expected) => {
  expect(formatChange({ row: rowOf(id), cells: { npm: cellOf(time), previous: cellOf(0.1) } })).toBe(
    expected,
  );
});

test("the report judges growth and memory", () => {
  const report = renderReport({
    machine: "a machine",
    versions: { tpdm: "1.0" },
    rows: {
      "lock-warm/generated-100": { tpdm: cellOf(4), uv: cellOf(1) },
      "lock-warm/generated-1000": { tpdm: cellOf(50), uv: cellOf(9) },
    },
  });
  expect(report).toContain("| lock, warm | 12.5 | 9.0 | 12, **missed** |");
  expect(report).toContain("| The executable | 500 MB | lock, warm: generated-1000 | 400 MB, **missed** |");
});

test("the README's table has the medians of the headline rows only", () => {
  const text = renderHeadlines({
    machine: "a machine",
    versions: { tpdm: "1.0", uv: "2.0", npm: "1.0" },
    rows: {
      "lock-cold/jupyter": { tpdm: cellOf(1, 2, 9), uv: { samples: [], problem: "fails" }, npm: cellOf(7) },
      "lock-cold/large": { tpdm: cellOf(8) },
    },
  });
  expect(text.split("\n").slice(2)).toEqual([
    "| job | workload | tpdm 1.0 | uv 2.0 |",
    "| --- | --- | --- | --- |",
    "| lock, cold | jupyter | 2.00 | fails |",
  ]);
});

test.each([
  ["abcdefghij", true, []],
  ["abcdefghi", true, ["j"]],
  ["abcdefgh", false, ["i", "j"]],
])("installing %s of ten packages is the same job: %s", (names, isSameJob, differing) => {
  const packages = (letters: string): Map<string, string[]> =>
    new Map([...letters].map((name) => [name, ["1"]]));
  expect(compareOutcomes(packages(names), packages("abcdefghij"))).toEqual({ isSameJob, differing });
});

test.each([
  ["sync-cold/jupyter", ["sync-cold/jupyter"]],
  ["data", ["sync-cold/data", "sync-cold/data/narrow", "sync-warm/data", "ready/data"]],
  ["sync-idle", ["sync-idle/jupyter", "sync-idle/many-files"]],
  ["pypi", ["lock-cold/jupyter/pypi", "sync-cold/jupyter/pypi"]],
  ["sync", []],
])("--rows %s selects %j", (pattern, expected) => {
  expect(selectRows([pattern]).map(({ id }) => id)).toEqual(expected);
});

test("new results replace a row's fast tools together, and keep the rest", () => {
  const [old, now] = [cellOf(1), cellOf(2)];
  const saved: Results = {
    machine: "a machine",
    versions: { tpdm: "1", uv: "1", pdm: "1" },
    rows: { "run/jupyter": { tpdm: old, uv: old, pdm: old }, "list/jupyter": { tpdm: old, uv: old } },
  };
  const rows = { "run/jupyter": { tpdm: now }, "list/jupyter": { pdm: now } };
  expect(mergeResults(saved, { ...saved, rows }).rows).toEqual({
    "run/jupyter": { tpdm: now, pdm: old },
    "list/jupyter": { tpdm: old, uv: old, pdm: now },
  });
  expect(mergeResults(saved, { ...saved, rows, machine: "another" }).rows).toEqual(rows);
  expect(mergeResults(saved, { ...saved, rows: {}, versions: { tpdm: "2" } }).rows["list/jupyter"]).toEqual({
    uv: old,
  });
});

test.each([
  ["   Building workload-library @ file:///project\n", true],
  ["Prepared 1 package\n      Built workload-library @ file:///project\n", true],
  ["Installed 41 packages\n + build==1.0\n", false],
])("uv's output %j shows a build: %s", (output, expected) => {
  expect(UV_BUILDING.test(output)).toBe(expected);
});
