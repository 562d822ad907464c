/**
 * Fills in the placeholders `{args}`, `{args:default}`, `{pdm}` and `{run_cwd}`.
 *
 * What is filled in is quoted for the place where it lands, so it stays text inside a task's own quotes too.
 */
import { insideCmdQuotes, joinForCmd, joinWords } from "./shell-words.js";

export interface Placeholders {
  readonly args: readonly string[];
  readonly pdm: readonly string[];
  readonly run_cwd: readonly string[];
}

/** Who reads the line afterwards: `splitWords`, a POSIX shell, or cmd.exe. */
export type Syntax = "words" | "sh" | "cmd";

const PLACEHOLDER = /(?<![${])\{(args|pdm|run_cwd)(?::((?:\$\{[^}]*\}|[^}])*))?\}/g;

/** What stands before a quoted string that another shell will read as a command. */
const INNER_SHELL = /(?:\b(?:ba|da|k|z)?sh(?:\s+\S+)*?\s+-\w*c|\bssh(?:[ \t]+[^\s;&|]+)+|\beval)\s+$/;

export function takesArguments(template: string): boolean {
  return [...template.matchAll(PLACEHOLDER)].some(([, name]) => name === "args");
}

export function fillPlaceholders(template: string, values: Placeholders, syntax: Syntax): string {
  return template.replace(PLACEHOLDER, (_, name: keyof Placeholders, fallback = "", offset: number) => {
    const words = values[name];
    if (words.length === 0) return fallback;
    const before = template.slice(0, offset);
    if (syntax === "cmd") {
      const isQuoted = before.split('"').length % 2 === 0;
      return isQuoted ? insideCmdQuotes(words.join(" ")) : joinForCmd(words, name === "pdm");
    }
    const opening = openQuote(before, syntax);
    if (opening === undefined) return joinWords(words);
    const isCommand = name === "pdm" || INNER_SHELL.test(before.slice(0, opening));
    const text = isCommand ? joinWords(words) : words.join(" ");
    if (before[opening] === "'") return text.replaceAll("'", `'"'"'`);
    return text.replace(syntax === "sh" ? /["\\$`]/g : /["\\]/g, "\\$&");
  });
}

/** A shell's comments and here-documents, in which a quote opens nothing. */
const INERT = /(?<=^|\s)#.*|<<-?[ \t]*['"]?(\w+)['"]?.*\n(?:[\s\S]*?^\t*\1$|[\s\S]*)/my;

/** The offset of the quote that is still open at the end of `text`. */
function openQuote(text: string, syntax: Syntax): number | undefined {
  // Quoting starts afresh inside `$(...)` and backticks, so what is open forms a stack.
  const open: number[] = [];
  const innermost = (): string | undefined => text[open.at(-1) ?? -1];
  for (let i = 0; i < text.length; i++) {
    const [char, inside] = [text[i], innermost()];
    if (char === (inside === "(" ? ")" : inside)) open.pop();
    else if (inside === "'") continue;
    else if (char === "\\") i++;
    else if (char === '"' || (char === "'" && inside !== '"')) open.push(i);
    else if (syntax !== "sh") continue;
    else if (char === "`" || (char === "(" && (inside !== '"' || text[i - 1] === "$"))) open.push(i);
    else if (inside !== '"') {
      INERT.lastIndex = i;
      if (INERT.test(text)) i = INERT.lastIndex - 1;
    }
  }
  return innermost() === "'" || innermost() === '"' ? open.at(-1) : undefined;
}
