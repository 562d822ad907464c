/** Renders the results as Markdown tables, each with its targets and whether they hold. */
import { type Cell, measuredRows, peak, type Results, type RowResult, ratio, seconds } from "./results.js";
import { MAX_PEAK_BYTES, MAX_SLOWDOWN, SCALING } from "./rows.js";
import { SLOW_TOOLS, TITLES, TOOL_NAMES, type ToolName } from "./tools.js";

/** The rows that the README and the chart show. */
const HEADLINES = [
  "lock-cold/jupyter",
  "lock-warm/jupyter",
  "sync-cold/jupyter",
  "sync-warm/jupyter",
  "sync-idle/jupyter",
  "ready/data",
];

const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6)} MB`;
const verdict = (holds: boolean): string => (holds ? "holds" : "**missed**");
const formatRatio = (value: number | undefined): string => value?.toFixed(2) ?? "";
const isScaling = ({ row }: RowResult): boolean => [SCALING.small, SCALING.large].includes(row.workload);

export function formatSeconds(value: number): string {
  return value >= 100 ? value.toFixed(0) : value < 0.1 ? value.toFixed(3) : value.toPrecision(3);
}

export function formatCell(cell: Cell | undefined): string {
  const middle = seconds(cell);
  if (!cell || middle === undefined) return cell?.problem ?? "";
  const times = cell.samples.map((sample) => sample.seconds);
  const spread = (Math.max(...times) - Math.min(...times)) / 2 / middle;
  return `${formatSeconds(middle)}${times.length > 1 ? ` ±${Math.round(spread * 100)}%` : ""}, ${megabytes(peak(cell))}`;
}

export function formatTarget({ row: { target }, cells }: RowResult): string {
  const measured = ratio(cells.tpdm, cells.uv);
  return target && measured ? `${target.toFixed(1)}, ${verdict(measured <= target)}` : "";
}

/** Compares the npm package with the previous release: in milliseconds for an idle row, and otherwise as a share. */
export function formatChange({ row: { allowance }, cells }: RowResult): string {
  const [now, before] = [seconds(cells.npm), seconds(cells.previous)];
  if (!now || !before) return "";
  const signed = (value: number): string => `${value > -0.5 ? "+" : "−"}${Math.abs(value).toFixed(0)}`;
  const holds = now <= before * MAX_SLOWDOWN && now - before <= (allowance ?? Infinity);
  const change = allowance ? `${signed((now - before) * 1000)} ms` : `${signed((now / before - 1) * 100)}%`;
  return `${change}, ${verdict(holds)}`;
}

/** Leaves out a column in which no row has anything. */
function table(head: readonly string[], body: readonly (readonly string[])[]): string {
  const isUsed = (_: string, column: number): boolean => body.some((cells) => cells[column]);
  const lines = [head, head.map(() => "---"), ...body];
  return body.length > 0 ? lines.map((cells) => `| ${cells.filter(isUsed).join(" | ")} |`).join("\n") : "";
}

function executableTable(results: readonly RowResult[]): string {
  const packages = ({ packages, differing = [] }: Partial<Cell> = {}): string =>
    `${packages ?? ""}${differing.length > 0 ? ` (${differing.length})` : ""}`;
  const head = [
    "job",
    "workload",
    "packages",
    "tpdm",
    "uv",
    "× uv",
    "target",
    ...SLOW_TOOLS.map((name) => TITLES[name]),
  ];
  const body = results.flatMap((result) => {
    const { row, cells } = result;
    const line = (title: string, uv: Cell | undefined, target: string): string[] => [
      ...[title, row.workload, packages(cells.tpdm), formatCell(cells.tpdm), formatCell(uv)],
      ...[formatRatio(ratio(cells.tpdm, uv)), target],
    ];
    const compiling = cells["uv-compile"];
    return [
      [
        ...line(row.title, cells.uv, formatTarget(result)),
        ...SLOW_TOOLS.map((name) => formatCell(cells[name])),
      ],
      ...(compiling
        ? [[...line(`${row.title}, uv with \`--compile-bytecode\``, compiling, ""), "", ""]]
        : []),
    ];
  });
  return table(head, body);
}

function scalingTable(results: readonly RowResult[]): string {
  const body = results.flatMap(({ row, cells }) => {
    const small = results.find((each) => each.row.id === row.id.replace(SCALING.large, SCALING.small));
    const growth = row.workload === SCALING.large && ratio(cells.tpdm, small?.cells.tpdm);
    if (!growth) return [];
    const target = `${SCALING.limit}, ${verdict(growth <= SCALING.limit)}`;
    return [[row.title, growth.toFixed(1), ratio(cells.uv, small?.cells.uv)?.toFixed(1) ?? "", target]];
  });
  return table(["job", "tpdm", "uv", "target"], body);
}

function npmTable(results: readonly RowResult[], previous: string | undefined): string {
  const body = results
    .filter(({ cells }) => cells.npm)
    .map(({ row, cells }) => [
      ...[row.title, row.workload, formatCell(cells.npm), formatRatio(ratio(cells.npm, cells.uv))],
      ...[formatCell(cells.previous), formatChange({ row, cells })],
    ]);
  return table(["job", "workload", "npm package", "× uv", `release ${previous}`, "change"], body);
}

function memoryLines(results: readonly RowResult[]): string {
  const line = (name: ToolName, title: string): string[] => {
    const [top] = results.toSorted((a, b) => peak(b.cells[name]) - peak(a.cells[name]));
    const bytes = peak(top?.cells[name]);
    const target = `${megabytes(MAX_PEAK_BYTES)}, ${verdict(bytes < MAX_PEAK_BYTES)}`;
    return top && bytes ? [title, megabytes(bytes), `${top.row.title}: ${top.row.workload}`, target] : [];
  };
  const body = [line("tpdm", "The executable"), line("npm", "The npm package")];
  return table(
    ["program", "highest peak", "in", "target"],
    body.filter((cells) => cells.length > 0),
  );
}

/** Names the machine and the tools. */
function describeSetting({ machine, versions }: Results): string {
  const tools = (["tpdm", "uv", ...SLOW_TOOLS] as const).filter((name) => versions[name]);
  return `Measured on ${machine},\nwith ${tools.map((name) => `${TITLES[name]} ${versions[name]}`).join(", ")}.`;
}

export function renderReport(results: Results): string {
  const rows = measuredRows(results);
  const sections = [
    ["The executable", executableTable(rows.filter(({ cells }) => !(cells.npm && !cells.tpdm)))],
    ["Ten times the packages", scalingTable(rows.filter(isScaling))],
    ["Memory", memoryLines(rows)],
    ["The npm package", npmTable(rows, results.versions.previous)],
  ];
  const shown = sections.flatMap(([title, text]) => (text ? [`### ${title}\n\n${text}`] : []));
  return [describeSetting(results), ...shown].join("\n\n");
}

export function headlineRows(results: Results): RowResult[] {
  return measuredRows(results).filter(({ row }) => HEADLINES.includes(row.id));
}

/** The tools that the chart compares, as far as they were measured. */
export function headlineTools(rows: readonly RowResult[]): ToolName[] {
  const isShown = (name: ToolName): boolean => ["tpdm", "uv", ...SLOW_TOOLS].includes(name);
  return TOOL_NAMES.filter((name) => isShown(name) && rows.some(({ cells }) => cells[name]));
}

/** The README's table. */
export function renderHeadlines(results: Results): string {
  const rows = headlineRows(results);
  const tools = headlineTools(rows);
  const median = (cell: Cell | undefined): string => {
    const time = seconds(cell);
    return time === undefined ? (cell?.problem ?? "") : formatSeconds(time);
  };
  const body = rows.map(({ row, cells }) => [
    ...[row.title, row.workload],
    ...tools.map((name) => median(cells[name])),
  ]);
  const head = ["job", "workload", ...tools.map((name) => `${TITLES[name]} ${results.versions[name]}`)];
  return `Median seconds, from \`npm run bench\` on ${results.machine}.\n\n${table(head, body)}`;
}
