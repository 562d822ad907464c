/** Saves the results, and rewrites from them the tables of docs/performance.md, the chart and the README's block. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readIfExists } from "../../src/support/files.js";
import { REPOSITORY } from "../helpers/machine.js";
import { renderChart } from "./chart.js";
import { headlineRows, headlineTools, renderHeadlines, renderReport } from "./report.js";
import { mergeResults, type Results } from "./results.js";

const SAVED = join(REPOSITORY, "test", "bench", "results.json");
const MARKED = /(<!-- results -->\n).*(<!-- end of results -->)/s;

export function writeDocs(fresh: Results): void {
  const saved = readIfExists(SAVED, "utf8");
  const results = mergeResults(saved === undefined ? undefined : JSON.parse(saved), fresh);
  writeFileSync(SAVED, formatResults(results));
  const rows = headlineRows(results);
  writeFileSync(join(REPOSITORY, "docs", "performance.svg"), renderChart(rows, headlineTools(rows)));
  replaceMarked(join("docs", "performance.md"), renderReport(results));
  replaceMarked("README.md", renderHeadlines(results));
}

/** Puts each row on a line of its own, so that a diff shows which rows were measured again. */
function formatResults({ machine, versions, rows }: Results): string {
  const rounded = (key: string, value: unknown): unknown =>
    key === "seconds" ? Number((value as number).toFixed(5)) : value;
  const lines = Object.entries(rows).map(([id, cells]) => `"${id}":${JSON.stringify(cells, rounded)}`);
  return `{"machine":${JSON.stringify(machine)},\n"versions":${JSON.stringify(versions)},\n"rows":{\n${lines.join(",\n")}\n}}\n`;
}

function replaceMarked(page: string, section: string): void {
  const path = join(REPOSITORY, page);
  const text = readFileSync(path, "utf8");
  if (!MARKED.test(text)) throw new Error(`${page} has lost the comments that mark its results`);
  writeFileSync(
    path,
    text.replace(MARKED, (_, start: string, end: string) => `${start}${section}\n${end}`),
  );
}
