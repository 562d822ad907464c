/** Runs commands on a pseudo-terminal, and draws the screen that they leave as an SVG. */
import xterm, { type IBufferCell, type IBufferLine } from "@xterm/headless";
import { systemPython } from "../../helpers/machine.js";
import onTerminal from "../../helpers/on_terminal.py?raw";
import { succeeded } from "../../helpers/sandbox.js";
import type { Shell } from "./shell.js";

const COLUMNS = 90;
const [CELL_WIDTH, CELL_HEIGHT, MARGIN] = [8.4, 19, 18];
/** The eight colours of a terminal, from black to white. */
const PALETTE = ["#7d8590", "#ff7b72", "#56d364", "#e3b341", "#79c0ff", "#d2a8ff", "#56d4dd", "#e6edf3"];

export async function drawTerminal(shell: Shell, commands: readonly string[]): Promise<string> {
  const script = commands.map(
    (command) => `printf '\\e[2m$\\e[0m \\e[1m%s\\e[0m\\n' '${command}'; ${command}`,
  );
  const session = ["/bin/bash", "-c", [`stty cols ${COLUMNS} rows 50`, ...script].join("\n")];
  const outcome = await shell.box.run(systemPython().path, "-c", onTerminal, ...session, {
    cwd: shell.cwd,
    input: "[]",
    env: { TERM: "xterm" },
  });
  const terminal = new xterm.Terminal({ cols: COLUMNS, rows: 50, convertEol: true, allowProposedApi: true });
  await new Promise<void>((written) => terminal.write(JSON.parse(succeeded(outcome).stdout).shown, written));
  const screen = terminal.buffer.active;
  const rows = Array.from({ length: screen.baseY + screen.cursorY }, (_, row) => {
    const line = screen.getLine(row);
    return `<text x="${MARGIN}" y="${MARGIN + 14 + row * CELL_HEIGHT}" xml:space="preserve">${line ? drawLine(line) : ""}</text>`;
  });
  const [width, height] = [COLUMNS * CELL_WIDTH + 2 * MARGIN, rows.length * CELL_HEIGHT + 2 * MARGIN];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">`,
    `<rect width="${width}" height="${height}" rx="8" fill="#161b22"/>`,
    `<g font-family="ui-monospace, Menlo, Consolas, monospace" font-size="14" fill="${PALETTE[7]}">`,
    ...rows,
    "</g>",
    "</svg>\n",
  ].join("\n");
}

function drawLine(line: IBufferLine): string {
  const runs: { style: string; text: string }[] = [];
  for (let column = 0; column < line.length; column++) {
    const cell = line.getCell(column);
    if (!cell?.getChars()) continue;
    const [style, last] = [styleOf(cell), runs.at(-1)];
    const text = cell.getChars().replace("&", "&amp;").replace("<", "&lt;");
    if (last?.style === style) last.text += text;
    else runs.push({ style, text });
  }
  return runs.map(({ style, text }) => (style ? `<tspan${style}>${text}</tspan>` : text)).join("");
}

function styleOf(cell: IBufferCell): string {
  const colour = cell.isFgPalette() ? cell.getFgColor() % PALETTE.length : cell.isDim() ? 0 : undefined;
  return `${colour === undefined ? "" : ` fill="${PALETTE[colour]}"`}${cell.isBold() ? ' font-weight="bold"' : ""}`;
}
