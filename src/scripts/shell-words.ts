/**
 * Splits and quotes command lines. Tasks were written for Python's `shlex.split`, so the split is exactly that one:
 * the shlex package reads `$'a'`, `$"a"` and `\\"a"` as other words.
 */
import { quote } from "shlex";
import { TpdmError } from "../support/errors.js";

const PIECE = /[ \t\r\n]+|'([^']*)'|"((?:\\.|[^"\\])*)"|\\(.)|([^ \t\r\n'"\\]+)/sy;

/** A backslash that escapes no quote, space or backslash. The other branches pass over those that do. */
const PATH_SEPARATOR = /'[^']*'|"(?:\\.|[^"\\])*"|\\[\s'"\\]|(\\)/gs;

/** Doubles the backslashes of Windows paths, so that `splitWords` keeps them. */
export function keepPathSeparators(line: string): string {
  return line.replace(PATH_SEPARATOR, (piece, separator) => (separator ? "\\\\" : piece));
}

/** Returns undefined if a quote is never closed, or the line ends in a backslash. */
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

const PLAIN_WORD = /^[\w.:\\/@+-]+$/;

/**
 * Returns text for the inside of double quotes on a cmd.exe line. `quote` is how a quote is written there.
 *
 * cmd.exe has no escape for `%`. So the quotes are closed before each one and opened again after it, which a
 * program does not notice, and cmd.exe finds no variable whose name starts with a quote.
 */
export function insideCmdQuotes(text: string, quote = '""'): string {
  if (/[\r\n]/.test(text)) {
    throw new TpdmError("cannot-start", `cmd.exe cannot pass on the line break in ${JSON.stringify(text)}`, {
      hint: "give it to a program, or to a task that has `cmd` instead of `shell`",
    });
  }
  // A program's parser halves the backslashes that stand before a quote.
  return text
    .split("%")
    .map((part) => part.replace(/\\+(?="|$)/g, "$&$&").replaceAll('"', quote))
    .join('"%"');
}

/** Returns a command line for cmd.exe. It finds the program by real quotes, and must not see those of the arguments. */
export function joinForCmd(words: readonly string[], startsWithProgram = false): string {
  const hidden = (word: string): string =>
    PLAIN_WORD.test(word) ? word : `"${insideCmdQuotes(word, '\\"')}"`.replace(/[()!^"<>&|]/g, "^$&");
  return words.map((word, i) => (startsWithProgram && i === 0 ? `"${word}"` : hidden(word))).join(" ");
}

/** Returns the command line for a batch file. It parses its arguments again, so their quotes must stay balanced. */
export function joinForBatch(program: string, args: readonly string[]): string {
  const words = args.map((word) => (PLAIN_WORD.test(word) ? word : `"${insideCmdQuotes(word)}"`));
  return [`"${program}"`, ...words].join(" ");
}
