/** The results as a Markdown table and an SVG chart. */
import { type Cell, compareOutcomes, type RowResult, ratio, seconds } from "./results.js";
import type { Tool } from "./tools.js";

const BASELINES = { uv: "uv", node: "Node's start" };

export function formatSeconds(value: number): string {
  return value >= 100 ? value.toFixed(0) : value < 0.1 ? value.toFixed(3) : value.toPrecision(3);
}

export function formatCell(cell: Cell | undefined): string {
  const middle = seconds(cell);
  if (!cell || middle === undefined) return cell?.problem ?? "";
  const times = cell.samples.map((sample) => sample.seconds);
  const spread = (Math.max(...times) - Math.min(...times)) / 2 / middle;
  const peak = Math.max(...cell.samples.map((sample) => sample.peak)) / 1e6;
  return `${formatSeconds(middle)}${times.length > 1 ? ` ±${Math.round(spread * 100)}%` : ""}, ${Math.round(peak)} MB`;
}

export function formatVerdict(result: RowResult): string {
  const measured = ratio(result);
  const { baseline, ratio: target } = result.row.target;
  const start = seconds(result.cells.node);
  const name = BASELINES[baseline] + (start ? ` (${formatSeconds(start)})` : "");
  return measured ? `${measured.toFixed(2)} × ${name}, ${measured <= target ? "holds" : "**missed**"}` : "";
}

function formatPackages({ cells: { tpdm, uv } }: RowResult): string {
  if (!tpdm?.packages) return "";
  const differing = uv?.packages && compareOutcomes(tpdm.packages, uv.packages).differing.length;
  return `${tpdm.packages.size}${differing ? ` (${differing})` : ""}`;
}

export function renderTable(results: readonly RowResult[], tools: readonly Tool[]): string {
  const head = ["job", "workload", "packages", ...tools.map(({ title }) => title), "target", "tpdm's ratio"];
  const body = results.map((result) => [
    result.row.title,
    result.row.workload,
    formatPackages(result),
    ...tools.map(({ name }) => formatCell(result.cells[name])),
    `${result.row.target.ratio.toFixed(1)} ×`,
    formatVerdict(result),
  ]);
  return [head, head.map(() => "---"), ...body].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

const COLOURS = { tpdm: "#0072b2", uv: "#e69f00", poetry: "#999999", pdm: "#cc79a7" };
const CHART = { left: 290, width: 440, top: 44, bar: 11, gap: 9 };

/** A bar for each tool in each row, on a logarithmic scale from 1 ms. */
export function renderChart(results: readonly RowResult[], tools: readonly Tool[]): string {
  const { left, width, top, bar, gap } = CHART;
  const slowest = Math.max(
    1,
    ...results.flatMap(({ cells }) => tools.map(({ name }) => seconds(cells[name]) ?? 0)),
  );
  const decades = Math.ceil(Math.log10(slowest)) + 3;
  const length = (time: number): number => Math.round((Math.max(0, Math.log10(time) + 3) / decades) * width);
  const step = tools.length * bar + gap;
  const bottom = top + results.length * step;
  const label = (x: number, y: number, text: string, attributes = ""): string =>
    `<text x="${x}" y="${y}"${attributes}>${text}</text>`;
  const box = (x: number, y: number, size: number, colour: string): string =>
    `<rect x="${x}" y="${y}" width="${size}" height="${bar - 1}" fill="${colour}"/>`;

  const legend = tools.flatMap(({ name, title }, i) => [
    box(left + i * 80, 10, bar, COLOURS[name]),
    label(left + i * 80 + 16, 19, title),
  ]);
  const grid = Array.from({ length: decades + 1 }, (_, i) => Number(`1e${i - 3}`)).flatMap((time) => [
    `<path d="M${left + length(time)} ${top - 6}V${bottom}" stroke="#ddd"/>`,
    label(left + length(time), bottom + 16, `${time} s`, ' text-anchor="middle"'),
  ]);
  const bars = results.flatMap(({ row, cells }, i) => [
    label(
      left - 8,
      top + i * step + step / 2,
      `${row.title.replaceAll("`", "")}: ${row.workload}`,
      ' text-anchor="end"',
    ),
    ...tools.flatMap(({ name }, j) => {
      const [time, y] = [seconds(cells[name]), top + i * step + j * bar];
      const size = time ? length(time) : 0;
      const text = time ? formatSeconds(time) : (cells[name]?.problem ?? "");
      return [
        box(left, y, size, COLOURS[name]),
        label(left + size + 4, y + bar - 2, text, ' font-size="10"'),
      ];
    }),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${left + width + 50} ${bottom + 28}" font-family="sans-serif" font-size="12">`,
    "<title>Median seconds for each job and tool, on a logarithmic scale</title>",
    '<rect width="100%" height="100%" fill="#fff"/>',
    ...legend,
    ...grid,
    ...bars,
    "</svg>\n",
  ].join("\n");
}
