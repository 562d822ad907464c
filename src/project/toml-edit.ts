/**
 * Edits a TOML document by splicing its text, so every byte outside the change stays as it was.
 * New text follows the layout around it: indentation, quotes, commas and line ends.
 */
import type { AST } from "toml-eslint-parser";
import {
  formatBlockArray,
  formatKeyPath,
  formatString,
  formatValue,
  type KeyPath,
  type TomlValue,
} from "../support/toml.js";
import { parseSyntax, type SyntaxEntry, startsWithPath, type TomlSyntax } from "../support/toml-syntax.js";

type Container = AST.TOMLArray | AST.TOMLInlineTable;
type Span = { readonly range: readonly [number, number] };

/** Sets a key, or an item of an array, creating the tables above it as needed. Not for a table with a header. */
export function setValue(text: string, path: KeyPath, value: TomlValue): string {
  const syntax = parseSyntax(text);
  const existing = valueNode(syntax, path);
  if (existing) return splice(text, ...existing.range, formatLike(text, value, existing));

  // The deepest table that is written out, as a header or inline, gets the rest of the path as its key.
  for (let depth = path.length - 1; depth > 0; depth--) {
    const inline = valueNode(syntax, path.slice(0, depth));
    if (inline?.type === "TOMLInlineTable") {
      return append(text, syntax, inline, `${formatKeyPath(path.slice(depth))} = ${formatValue(value)}`);
    }
  }
  const written = Array.isArray(value) ? formatBlockArray(value) : formatValue(value);
  const tables = syntax.program.body[0].body.filter((node) => node.type === "TOMLTable");
  const owner = tables
    .filter((table) => startsWithPath(path.slice(0, -1), table.resolvedKey))
    .sort((a, b) => b.resolvedKey.length - a.resolvedKey.length)[0];
  const depth = owner?.resolvedKey.length ?? 0;
  const pairs = owner?.body ?? syntax.program.body[0].body.filter((node) => node.type === "TOMLKeyValue");
  // A table that dotted keys define cannot get a header as well.
  const dotted = syntax.entries.findLast(
    (entry) =>
      pairs.includes(entry.node as AST.TOMLKeyValue) && startsWithPath(entry.path, path.slice(0, depth + 1)),
  );
  if (depth === path.length - 1 || dotted) {
    const line = `${formatKeyPath(path.slice(depth))} = ${written}`;
    const anchor = dotted?.node ?? pairs.at(-1) ?? owner;
    if (!anchor) return splice(text, 0, 0, `${line}\n${text && "\n"}`);
    return insertLine(text, anchor.range[1], indentAt(text, anchor.range[0]) + line);
  }
  const block = `[${formatHeader(path.slice(0, -1))}]\n${formatKeyPath(path.slice(-1))} = ${written}`;
  return insertTable(text, tables, path, block);
}

/** Adds an item at the end of an array, creating the array as needed. */
export function appendItem(text: string, path: KeyPath, value: TomlValue): string {
  const syntax = parseSyntax(text);
  const array = valueNode(syntax, path);
  if (array?.type !== "TOMLArray") return setValue(text, path, [value]);
  return append(text, syntax, array, formatLike(text, value, array.elements.at(-1)));
}

/** Adds a `[[path]]` table after the others of its kind, or an item if the array is written inline. */
export function appendTable(text: string, path: KeyPath, pairs: Readonly<Record<string, TomlValue>>): string {
  const syntax = parseSyntax(text);
  const isInline = syntax.entries.some(
    (entry) => entry.node.type === "TOMLKeyValue" && startsWithPath(path, entry.path),
  );
  if (isInline) return appendItem(text, path, pairs);
  const lines = Object.entries(pairs).map(
    ([key, value]) => `${formatKeyPath([key])} = ${formatValue(value)}`,
  );
  const tables = syntax.program.body[0].body.filter((node) => node.type === "TOMLTable");
  return insertTable(text, tables, [...path, 0], [`[[${formatHeader(path)}]]`, ...lines].join("\n"));
}

/** Removes a key, an item of an array, or a table with all that it holds. */
export function removeValue(text: string, path: KeyPath): string {
  const syntax = parseSyntax(text);
  const inside = syntax.entries.filter((entry) => startsWithPath(entry.path, path));
  const outermost = inside.filter(
    (entry) => !inside.some((other) => other !== entry && encloses(other.node, entry.node)),
  );
  const last = outermost.at(-1);
  if (!last) return text;
  const edited = removeEntry(text, syntax, last);
  return outermost.length > 1 ? removeValue(edited, path) : edited;
}

function valueNode(syntax: TomlSyntax, path: KeyPath): AST.TOMLContentNode | undefined {
  const node = syntax.entries.find(
    (entry) => entry.path.length === path.length && startsWithPath(entry.path, path),
  )?.node;
  if (node?.type === "TOMLTable") return undefined;
  return node?.type === "TOMLKeyValue" ? node.value : node;
}

function removeEntry(text: string, syntax: TomlSyntax, { node }: SyntaxEntry): string {
  const parent = node.parent;
  if (parent.type !== "TOMLArray" && parent.type !== "TOMLInlineTable") {
    const start = lineStart(text, node.range[0]);
    const end = Math.min(text.length, text.indexOf("\n", node.range[1]) + 1 || Infinity);
    // A table takes the blank line that set it apart.
    const gap = node.type === "TOMLTable" ? (/(?<=\n)\r?\n$/.exec(text.slice(0, start))?.[0].length ?? 0) : 0;
    return splice(text, start - gap, end, "");
  }
  const items = itemsOf(parent);
  const hasComments = syntax.program.comments.some(
    (comment) => encloses(parent, comment) && comment.loc.start.line !== node.loc.end.line,
  );
  if (items.length === 1 && !hasComments) return splice(text, parent.range[0] + 1, parent.range[1] - 1, "");

  const comma = commaAfter(syntax, node);
  const index = items.indexOf(node);
  const end = comma && !text.slice(node.range[1], comma.range[0]).trim() ? comma.range[1] : node.range[1];
  let edited = comma && end !== comma.range[1] ? splice(text, ...comma.range, "") : text;
  const restOfLine = /^[ \t]*(#.*)?\r?\n/.exec(edited.slice(end));
  if (restOfLine && startsLine(text, node.range[0])) {
    edited = splice(edited, lineStart(text, node.range[0]), end + restOfLine[0].length, "");
  } else if (!restOfLine && index < items.length - 1) {
    edited = splice(edited, node.range[0], end + (/^[ \t]*/.exec(edited.slice(end))?.[0].length ?? 0), "");
  } else {
    edited = splice(edited, text.slice(0, node.range[0]).replace(/[ \t]+$/, "").length, end, "");
  }
  // A list that had no comma after its last item still has none.
  const before = !comma && index > 0 ? commaAfter(syntax, items[index - 1] as Span) : undefined;
  return before ? splice(edited, ...before.range, "") : edited;
}

function append(text: string, syntax: TomlSyntax, container: Container, item: string): string {
  const [open, close] = [container.range[0] + 1, container.range[1] - 1];
  const last = itemsOf(container).at(-1);
  const indent = indentAt(text, container.range[0]);
  if (!last) {
    if (text.slice(open, close).includes("\n"))
      return splice(text, lineStart(text, close), lineStart(text, close), `${indent}    ${item},\n`);
    const isNested =
      container.type === "TOMLInlineTable" || container.parent.parent.type === "TOMLInlineTable";
    return splice(text, open, close, isNested ? item : `\n${indent}    ${item},\n${indent}`);
  }
  const comma = commaAfter(syntax, last);
  const end = (comma ?? last).range[1];
  if (!startsLine(text, last.range[0])) return splice(text, end, end, comma ? ` ${item},` : `, ${item}`);
  const line = `${indentAt(text, last.range[0])}${item}${comma ? "," : ""}`;
  const edited = text.slice(end, close).includes("\n")
    ? insertLine(text, end, line)
    : splice(text, end, end, `\n${line}`);
  return comma ? edited : splice(edited, end, end, ",");
}

/** After the last table that shares the most of its path, or else at the end. */
function insertTable(text: string, tables: readonly AST.TOMLTable[], path: KeyPath, block: string): string {
  for (let depth = path.length - 1; depth > 0; depth--) {
    const kin = tables.findLast((table) => startsWithPath(table.resolvedKey, path.slice(0, depth)));
    if (kin) return insertLine(text, kin.range[1], `\n${block}`);
  }
  const gap = text === "" || /\n\s*\n$/.test(text) ? "" : text.endsWith("\n") ? "\n" : "\n\n";
  return splice(text, text.length, text.length, `${gap}${block}\n`);
}

/** A header cannot name an item of an array of tables: it belongs to the item that it follows. */
function formatHeader(path: KeyPath): string {
  return formatKeyPath(path.filter((key) => typeof key === "string"));
}

/** A string keeps the single quotes of its neighbour where it can. */
function formatLike(text: string, value: TomlValue, model: AST.TOMLContentNode | undefined): string {
  if (typeof value !== "string") return formatValue(value);
  const usesSingle = model && text[model.range[0]] === "'" && !text.slice(...model.range).includes('"');
  return usesSingle && /^[ -&(-~]*$/.test(value) ? `'${value}'` : formatString(value);
}

function itemsOf(container: Container): readonly Span[] {
  return container.type === "TOMLArray" ? container.elements : container.body;
}

function commaAfter(syntax: TomlSyntax, item: Span): Span | undefined {
  const next = syntax.program.tokens.find((token) => token.range[0] >= item.range[1]);
  return next?.value === "," ? next : undefined;
}

function encloses(outer: Span, inner: Span): boolean {
  return outer.range[0] <= inner.range[0] && inner.range[1] <= outer.range[1];
}

/** New lines end as the last line before them does, or else the first after. */
function splice(text: string, start: number, end: number, insert: string): string {
  const model = lineStart(text, start) || text.indexOf("\n") + 1;
  const lines = text[model - 2] === "\r" ? insert.replaceAll("\n", "\r\n") : insert;
  return text.slice(0, start) + lines + text.slice(end);
}

/** Inserts a line after the one that holds `offset`. */
function insertLine(text: string, offset: number, line: string): string {
  const end = text.indexOf("\n", offset);
  return end < 0
    ? splice(text, text.length, text.length, `\n${line}`)
    : splice(text, end + 1, end + 1, `${line}\n`);
}

function lineStart(text: string, offset: number): number {
  return offset === 0 ? 0 : text.lastIndexOf("\n", offset - 1) + 1;
}

function startsLine(text: string, offset: number): boolean {
  return text.slice(lineStart(text, offset), offset).trim() === "";
}

function indentAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(lineStart(text, offset), offset))?.[0] ?? "";
}
