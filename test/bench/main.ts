/** Runs the benchmark. docs/performance.md gives its method. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync } from "node:fs";
import { availableParallelism, cpus, totalmem, type } from "node:os";
import { join } from "node:path";
import { remember } from "../../src/support/async.js";
import { removeTree } from "../../src/support/files.js";
import { networkVariables, systemPython } from "../helpers/machine.js";
import { DEVELOPMENT_CACHE } from "../helpers/python-tools.js";
import type { Addresses } from "./index-process.js";
import { type Options, readOptions } from "./options.js";
import { formatCell, renderReport } from "./report.js";
import type { Cells } from "./results.js";
import { type Row, selectRows } from "./rows.js";
import { type Bench, runRow } from "./run-row.js";
import { loadTool, SLOW_TOOLS, TITLES, type Tool, type ToolName, toolVersion } from "./tools.js";
import { Trial } from "./trial.js";
import { writeDocs } from "./write-docs.js";

const DELAY_MS = 30;

async function openBench(options: Options, tools: ReadonlyMap<ToolName, Tool>): Promise<Bench> {
  // The system's temporary directory may be in memory, and so unlike a user's disk.
  mkdirSync(DEVELOPMENT_CACHE, { recursive: true });
  const scratch = mkdtempSync(join(DEVELOPMENT_CACHE, "bench-"));
  process.on("exit", () => removeTree(scratch));
  process.on("SIGINT", () => process.exit(130)).on("SIGTERM", () => process.exit(143));
  const server = fork(new URL("index-process.js", import.meta.url), [
    DEVELOPMENT_CACHE,
    scratch,
    String(DELAY_MS),
  ]);
  server.on("exit", () => process.exit(1));
  const [{ http1, http2, narrow, authority }] = (await once(server, "message")) as [Addresses];
  if (options.keep) console.error(`The projects are in ${scratch}, and the index is ${http1} and ${http2}`);
  const indexes = {
    http1: { index: http1, network: {} },
    http2: { index: http2, network: { SSL_CERT_FILE: authority } },
    narrow: { index: narrow, network: {} },
    pypi: { index: undefined, network: networkVariables() },
  };
  const trials = new Map<string, Trial>();
  return {
    options,
    trial(name, { workload, index }) {
      const folder = join(scratch, `${name}-${workload}-${index}`);
      const settings = {
        tool: tools.get(name) as Tool,
        workload,
        folder,
        cap: options.cap,
        ...indexes[index],
      };
      return remember(trials, folder, () => new Trial(settings));
    },
    async traffic() {
      server.send("traffic");
      return (await once(server, "message"))[0];
    },
  };
}

function describeMachine(): string {
  const hardware = `${availableParallelism()} cores (${cpus()[0]?.model.trim()}), ${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `${hardware}, ${type()}, Node ${process.versions.node}, Python ${systemPython().version}`;
}

const options = readOptions();
const chosen = selectRows(options.rows);
const toolsOf = (row: Row): readonly ToolName[] =>
  options.tools ?? row.tools.filter((name) => name !== "previous" || options.previous);
const tools = new Map<ToolName, Tool>();
for (const name of new Set(chosen.flatMap(toolsOf))) tools.set(name, await loadTool(name, options));

const bench = await openBench(options, tools);
const rows: Record<string, Cells> = {};
const versions = Object.fromEntries([...tools].map(([name, tool]) => [name, toolVersion(tool)]));
const results = { machine: describeMachine(), versions, rows };
let hasFailed = false;
for (const row of chosen) {
  console.error(`${row.id} (at ${Math.round(process.uptime())} s)`);
  const cells = await runRow(bench, row, toolsOf(row));
  rows[row.id] = cells;
  for (const name of toolsOf(row)) {
    console.error(`  ${TITLES[name]}: ${formatCell(cells[name])}`);
    if (!SLOW_TOOLS.includes(name) && (cells[name]?.problem ?? "n/a") !== "n/a") hasFailed = true;
  }
  // Each row is saved as it ends, so that an interrupted run loses only one.
  if (options.write) writeDocs(results);
}
console.log(`\n${renderReport(results)}`);
if (!options.keep) {
  console.error("Deleting the projects and caches");
  process.exit(hasFailed ? 1 : 0);
}
