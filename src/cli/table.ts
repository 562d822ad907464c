/** Results in aligned columns. */
import { stripVTControlCharacters } from "node:util";
import type { Terminal } from "./terminal.js";

/** Cells may be coloured. The last column is not padded, so it can be as long as it likes. */
export function printTable(
  terminal: Terminal,
  header: readonly string[],
  rows: readonly (readonly string[])[],
): void {
  const lines = [header.map((title) => terminal.style.bold(title)), ...rows].map((row) =>
    row.map((cell) => cell.replace(/\s*[\r\n\t]\s*/g, " ")),
  );
  const widths = header.map((_, column) =>
    lines.reduce((most, row) => Math.max(most, width(row[column] ?? "")), 0),
  );
  const padded = lines.map((row) =>
    row.map((cell, column) => cell + " ".repeat((widths[column] ?? 0) - width(cell))),
  );
  terminal.print(padded.map((row) => row.join("  ").trimEnd()).join("\n"));
}

function width(cell: string): number {
  return [...stripVTControlCharacters(cell)].length;
}
