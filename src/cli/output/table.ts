/** Lays out tables and trees for a terminal of a given width. */

import { stripVTControlCharacters } from "node:util";
import unicodeWidth from "string-width";

export interface TableOptions {
  readonly header?: readonly string[] | undefined;
  /** `Infinity` never wraps. */
  readonly width: number;
  /** Colours a piece of a cell. The header is row -1. */
  readonly paint?: ((text: string, column: number, row: number) => string) | undefined;
}

/** The part of a terminal that a table is printed through. */
interface TableOutput {
  readonly columns: number;
  readonly style: Readonly<Record<(typeof COLOURS)[number], (text: string) => string>>;
  print(text: string): void;
}

export interface TreeNode {
  readonly label: string;
  readonly children: readonly TreeNode[];
}

const GAP = "  ";
const COLOURS = ["bold", "dim", "red", "green", "yellow", "cyan"] as const;
const NARROWEST = 6;

/** Plain ASCII needs no Unicode tables, which take longer to load than `list` takes to read a venv. */
function stringWidth(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : unicodeWidth(text);
}

/** Text from a package's metadata must not be able to steer the terminal. */
export function printable(text: string): string {
  return text.replace(/[\t\r\n]\s*/g, " ").replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, "\ufffd");
}

/** Breaks at spaces where it can, else after a separator, and loses nothing but those spaces. */
export function wrap(text: string, width: number): string[] {
  const lines = [""];
  const place = (piece: string, splitters: readonly RegExp[]): void => {
    const [splitter, ...finer] = splitters;
    if (splitter && stringWidth(piece.trimEnd()) > width) {
      for (const part of piece.split(splitter)) place(part, finer);
    } else if (lines.at(-1) && stringWidth((lines.at(-1) + piece).trimEnd()) > width)
      lines.push(piece.trimStart());
    else lines.push(lines.pop() + piece);
  };
  place(text, [/(?<= )/, /(?<=[/,|-])/, /(?:)/u]);
  return lines.map((line) => line.trimEnd());
}

/** The widest columns give way first, and their cells go on over further lines. */
export function formatTable(rows: readonly (readonly string[])[], options: TableOptions): string {
  const { header, width, paint = (text) => text } = options;
  const all = (header ? [header, ...rows] : rows).map((row) => row.map(printable));
  const widths = (all[0] ?? []).map((_, column) =>
    all.reduce((widest, row) => Math.max(widest, stringWidth(row[column] ?? "")), 0),
  );
  for (
    let excess = widths.reduce((sum, each) => sum + each + GAP.length, -GAP.length) - width;
    excess > 0;
    excess--
  ) {
    const widest = Math.max(...widths);
    if (widest <= NARROWEST) break;
    widths[widths.lastIndexOf(widest)] = widest - 1;
  }
  const lines = all.flatMap((row, index) => {
    const cells = widths.map((room, column) => wrap(row[column] ?? "", room));
    return Array.from({ length: Math.max(...cells.map((cell) => cell.length)) }, (_, line) =>
      widths
        .map((room, column) => {
          const text = cells[column]?.[line] ?? "";
          const padding = " ".repeat(Math.max(0, room - stringWidth(text)));
          return (text && paint(text, column, header ? index - 1 : index)) + padding;
        })
        .join(GAP)
        .trimEnd(),
    );
  });
  return lines.join("\n");
}

/** Prints a table that fits the terminal, under a bold header. A cell that is coloured as a whole stays so. */
export function printTable(
  terminal: TableOutput,
  header: readonly string[],
  rows: readonly (readonly string[])[],
): void {
  const plain = rows.map((row) => row.map(stripVTControlCharacters));
  const paint = (text: string, column: number, row: number): string => {
    if (row < 0) return terminal.style.bold(text);
    const cell = rows[row]?.[column];
    const colour = COLOURS.find((name) => terminal.style[name](plain[row]?.[column] ?? "") === cell);
    return colour ? terminal.style[colour](text) : text;
  };
  terminal.print(formatTable(plain, { header, width: terminal.columns, paint }));
}

export function formatTree(roots: readonly TreeNode[], width: number): string {
  const lines: string[] = [];
  const visit = ({ label, children }: TreeNode, first: string, rest: string): void => {
    const hanging = `${rest}${children.length > 0 ? "│ " : "  "}`;
    wrap(printable(label), Math.max(20, width - hanging.length)).forEach((text, i) => {
      lines.push((i === 0 ? first : hanging) + text);
    });
    children.forEach((child, i) => {
      const isLast = i === children.length - 1;
      visit(child, rest + (isLast ? "└── " : "├── "), rest + (isLast ? "    " : "│   "));
    });
  };
  for (const root of roots) visit(root, "", "");
  return lines.join("\n");
}

/** A Markdown table whose cells show their text as it is. */
export function formatMarkdownTable(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string => `| ${cells.map(escapeMarkdown).join(" | ")} |`;
  return [line(header), `|${"----|".repeat(header.length)}`, ...rows.map(line)].join("\n");
}

export function escapeMarkdown(text: string): string {
  return printable(text).replace(/[\\`*|<[\]~]|(?<![a-z\d])_|_(?![a-z\d])|&(?=#?\w+;)/gi, "\\$&");
}

export function formatCsv(rows: readonly (readonly string[])[]): string {
  const cell = (value: string): string => {
    // A spreadsheet would run a cell that starts like a formula. An editable's location is not a formula.
    const text = /^[=+\-@\t\r]/.test(value) && !/^-e (\/|[a-z]:)[^(|!]*$/i.test(value) ? `'${value}` : value;
    return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => `${row.map(cell).join(",") || '""'}\r\n`).join("");
}
