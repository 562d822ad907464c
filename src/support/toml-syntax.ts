/** Finds where each key and value of a TOML document stands in its text. */
import { type AST, parseTOML } from "toml-eslint-parser";
import { excerpt, TpdmError } from "./errors.js";
import { formatKeyPath, type KeyPath } from "./toml.js";
import type { TomlProblem } from "./toml-reader.js";

export interface SyntaxEntry {
  readonly path: KeyPath;
  /** A table with a header, a `key = value` pair, or an item of an array. */
  readonly node: AST.TOMLTable | AST.TOMLKeyValue | AST.TOMLContentNode;
}

export interface TomlSyntax {
  readonly program: AST.TOMLProgram;
  /** In the order of the text. */
  readonly entries: readonly SyntaxEntry[];
}

export function parseSyntax(text: string): TomlSyntax {
  const program = parseTOML(text, { tomlVersion: "1.1" });
  const entries: SyntaxEntry[] = [];
  const visitValue = (node: AST.TOMLContentNode, path: KeyPath): void => {
    if (node.type === "TOMLInlineTable") for (const pair of node.body) visitPair(pair, path);
    if (node.type !== "TOMLArray") return;
    node.elements.forEach((element, index) => {
      entries.push({ path: [...path, index], node: element });
      visitValue(element, [...path, index]);
    });
  };
  const visitPair = (node: AST.TOMLKeyValue, parent: KeyPath): void => {
    const path = [...parent, ...keyNames(node.key)];
    entries.push({ path, node });
    visitValue(node.value, path);
  };
  for (const node of program.body[0].body) {
    if (node.type === "TOMLKeyValue") visitPair(node, []);
    else {
      entries.push({ path: node.resolvedKey, node });
      for (const pair of node.body) visitPair(pair, node.resolvedKey);
    }
  }
  return { program, entries };
}

export function keyNames(key: AST.TOMLKey): string[] {
  return key.keys.map((part) => (part.type === "TOMLBare" ? part.name : part.value));
}

export function startsWithPath(path: KeyPath, prefix: KeyPath): boolean {
  return prefix.length <= path.length && prefix.every((key, i) => path[i] === key);
}

/** The line and column, from 1, of a key; of its nearest parent if the key is absent. */
export function positionOf(syntax: TomlSyntax, path: KeyPath): { line: number; column: number } {
  for (let length = path.length; length > 0; length--) {
    const prefix = path.slice(0, length);
    const below = syntax.entries.filter((entry) => startsWithPath(entry.path, prefix));
    const start = (below.find((entry) => entry.path.length === length) ?? below[0])?.node.loc.start;
    if (start) return { line: start.line, column: start.column + 1 };
  }
  return { line: 1, column: 1 };
}

/** The same problem with its line and column in the message. */
export function locateProblem(problem: TomlProblem): TpdmError {
  const { place, text } = problem.source;
  let position: { line: number; column: number };
  try {
    position = positionOf(parseSyntax(text), problem.path);
  } catch {
    return problem;
  }
  const { line, column } = position;
  const message = `${place}:${line}:${column}: ${formatKeyPath(problem.path)} ${problem.problem}`;
  const detail = problem.detail ?? excerpt(text.split(/\r?\n/)[line - 1] ?? "", column - 1);
  return new TpdmError(problem.code, message, { hint: problem.hint, detail });
}
