import { expect, test } from "vitest";
import { formatCell, formatVerdict } from "./report.js";
import { type Cell, compareOutcomes } from "./results.js";
import { allRows, type Row } from "./rows.js";

const cellOf = (...times: number[]): Cell => ({
  samples: times.map((seconds) => ({ seconds, peak: seconds * 1e7 })),
});

test("a cell has the median, half the range and the highest peak", () => {
  expect(formatCell(cellOf(5, 1, 1.5, 2.5))).toBe("2.00 ±100%, 50 MB");
  expect(formatCell({ ...cellOf(1), problem: "fails" })).toBe("fails");
});

test.each([
  [1.2, "1.20 × uv, holds"],
  [1.3, "1.30 × uv, **missed**"],
])("against a target of 1.2, %d seconds to uv's one is %s", (time, expected) => {
  const row = allRows("jupyter").find(({ id }) => id === "lock-cold/jupyter") as Row;
  expect(formatVerdict({ row, cells: { tpdm: cellOf(time), uv: cellOf(1) } })).toBe(expected);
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
