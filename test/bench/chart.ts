/** Draws results as an SVG bar chart. */
import { formatSeconds } from "./report.js";
import { type RowResult, seconds } from "./results.js";
import { TITLES, type ToolName } from "./tools.js";

const COLOURS: Partial<Record<ToolName, string>> = { tpdm: "#0072b2", uv: "#e69f00", pdm: "#cc79a7" };
const OTHER_COLOUR = "#999999";
const CHART = { left: 230, width: 440, top: 44, bar: 13, gap: 11 };

/** A bar for each tool in each row, on a logarithmic scale from 1 ms. */
export function renderChart(results: readonly RowResult[], tools: readonly ToolName[]): string {
  const { left, width, top, bar, gap } = CHART;
  const slowest = Math.max(
    1,
    ...results.flatMap(({ cells }) => tools.map((name) => seconds(cells[name]) ?? 0)),
  );
  const decades = Math.ceil(Math.log10(slowest)) + 3;
  const length = (time: number): number => Math.round((Math.max(0, Math.log10(time) + 3) / decades) * width);
  const step = tools.length * bar + gap;
  const bottom = top + results.length * step;
  const label = (x: number, y: number, text: string, attributes = ""): string =>
    `<text x="${x}" y="${y}"${attributes}>${text}</text>`;
  const box = (x: number, y: number, size: number, colour: string): string =>
    `<rect x="${x}" y="${y}" width="${size}" height="${bar - 1}" fill="${colour}"/>`;

  const legend = tools.flatMap((name, i) => [
    box(left + i * 80, 10, bar, COLOURS[name] ?? OTHER_COLOUR),
    label(left + i * 80 + 16, 19, TITLES[name]),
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
    ...tools.flatMap((name, j) => {
      const [time, y] = [seconds(cells[name]), top + i * step + j * bar];
      const size = time ? length(time) : 0;
      const text = time ? formatSeconds(time) : (cells[name]?.problem ?? "");
      return [
        box(left, y, size, COLOURS[name] ?? OTHER_COLOUR),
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
