/** Reads the commands of a `console` block, and compares the output that it shows with real output. */

export interface Exchange {
  readonly command: string;
  readonly output: readonly string[];
}

/** A line of output that stands for any number of lines. */
const ELLIPSIS = "...";

/** What differs from one machine or run to the next. */
const VOLATILE: readonly (readonly [RegExp, string])[] = [
  [/\b(C?Python) 3\.\d+\.\d+/g, "$1 3.X"],
  [/ in \d+(\.\d+)?m?s\b/g, " in TIME"],
  [/ {2}\d+(\.\d+)?s$/g, "  TIME"],
  [/\b\d+(\.\d+)? [kM]B\b/g, "SIZE"],
];

export function parseTranscript(text: string): Exchange[] {
  const [before, ...exchanges] = text.split(/^\$ /m);
  if (before) throw new Error(`a console block must start with "$ ":\n${text}`);
  return exchanges.map((exchange) => {
    const [command = "", ...output] = exchange.trimEnd().split("\n");
    return { command, output };
  });
}

export function renderTranscript(exchanges: readonly Exchange[]): string {
  return exchanges.flatMap(({ command, output }) => [`$ ${command}`, ...output]).join("\n");
}

/** Leaves out progress, such as "Resolving dependencies...", which a terminal shows as a spinner and a quick run omits. */
export function lastingLines(output: string): string[] {
  const lines = output ? output.split("\n").map((line) => line.trimEnd()) : [];
  return lines.filter((line) => !/^[A-Z][a-z]+ing\b.*\.\.\.$/.test(line));
}

export function showsOutput(shown: readonly string[], real: readonly string[]): boolean {
  const [first, ...rest] = shown;
  if (first === undefined) return real.length === 0;
  if (first.trim() === ELLIPSIS) {
    return showsOutput(rest, real) || (real.length > 0 && showsOutput(shown, real.slice(1)));
  }
  return real[0] !== undefined && masked(first) === masked(real[0]) && showsOutput(rest, real.slice(1));
}

/** A page says that a command fails by showing an error, or by asking for the exit code next. */
export function showsFailure({ output }: Exchange, next: Exchange | undefined): boolean {
  if (next?.command === "echo $?") return next.output[0] !== "0";
  return output.some((line) => line.startsWith("error:"));
}

function masked(line: string): string {
  return VOLATILE.reduce((text, [pattern, mask]) => text.replace(pattern, mask), line.trimEnd());
}
