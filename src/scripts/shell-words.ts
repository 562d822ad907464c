/**
 * Splitting and quoting command lines. Tasks were written for Python's `shlex.split`, so the split is
 * exactly that one: the shlex package reads `$'a'`, `$"a"` and `\\"a"` as other words.
 */
import { quote } from "shlex";

const PIECE = /[ \t\r\n]+|'([^']*)'|"((?:\\.|[^"\\])*)"|\\(.)|([^ \t\r\n'"\\]+)/sy;

/** Undefined if a quote is never closed, or the line ends in a backslash. */
export function splitWords(line: string): string[] | undefined {
  const words: string[] = [];
  let word: string | undefined;
  for (PIECE.lastIndex = 0; PIECE.lastIndex < line.length; ) {
    const match = PIECE.exec(line);
    if (!match) return undefined;
    const [, single, double, escaped, bare] = match;
    const piece = single ?? double?.replace(/\\(["\\])/g, "$1") ?? escaped ?? bare;
    if (piece === undefined && word !== undefined) words.push(word);
    word = piece === undefined ? undefined : (word ?? "") + piece;
  }
  return word === undefined ? words : [...words, word];
}

/** The line that a POSIX shell, or `splitWords`, reads back as these words. */
export function joinWords(words: readonly string[]): string {
  return words.map((word) => quote(word)).join(" ");
}

/** A word as a Windows program's own parser wants it. */
export function quoteForWindows(word: string): string {
  if (/^[\w.:\\/@+-]+$/.test(word)) return word;
  return `"${word.replace(/(\\*)"/g, '$1$1\\"').replace(/\\+$/, "$&$&")}"`;
}

/** Hides from cmd.exe every character that it would act on. */
export function escapeForCmd(text: string): string {
  return text.replace(/[()%!^"<>&|]/g, "^$&");
}

/** A command line for cmd.exe. It finds the program by real quotes, and must not see those of the arguments. */
export function joinForCmd(words: readonly string[], startsWithProgram = false): string {
  return words
    .map((word, i) => (startsWithProgram && i === 0 ? `"${word}"` : escapeForCmd(quoteForWindows(word))))
    .join(" ");
}
