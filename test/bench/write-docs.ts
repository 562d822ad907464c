import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem, type } from "node:os";
import { join } from "node:path";
import { REPOSITORY, systemPython } from "../helpers/machine.js";
import { renderChart, renderTable } from "./report.js";
import type { RowResult } from "./results.js";
import type { Tool } from "./tools.js";

const MARKED = /(<!-- results -->\n).*(<!-- end of results -->)/s;

/** Replaces the marked part of docs/performance.md, and its chart. */
export function writeDocs(results: readonly RowResult[], tools: readonly Tool[], command: string): void {
  const page = join(REPOSITORY, "docs", "performance.md");
  const text = readFileSync(page, "utf8");
  if (!MARKED.test(text)) throw new Error(`${page} has lost the comments that mark its results`);
  const versions = tools.map(({ title, program: [program = "", ...args] }) => {
    const printed = execFileSync(program, [...args, "--version"], { encoding: "utf8" });
    return `${title} ${/\d+(\.\d+)+/.exec(printed)?.[0]}`;
  });
  const machine = `${availableParallelism()} cores (${cpus()[0]?.model.trim()}), ${Math.round(totalmem() / 2 ** 30)} GiB, ${type()}`;
  const section = [
    `Measured by \`${command}\` on ${machine},\nwith Node ${process.versions.node}, Python ${systemPython().version}, ${versions.join(", ")}.`,
    renderTable(results, tools),
    "![Median seconds for each job and tool](performance.svg)\n",
  ].join("\n\n");
  writeFileSync(
    page,
    text.replace(MARKED, (_, start: string, end: string) => start + section + end),
  );
  writeFileSync(join(REPOSITORY, "docs", "performance.svg"), renderChart(results, tools));
}
