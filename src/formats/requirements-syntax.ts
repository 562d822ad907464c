/** Splits a requirements file into lines and options, without interpreting them. */
import { TpdmError } from "../support/errors.js";
import { didYouMean } from "../support/words.js";

/** Each option that pip takes in a file, and whether it has a value. */
const TAKES_VALUE = {
  "--requirement": true,
  "--constraint": true,
  "--editable": true,
  "--index-url": true,
  "--extra-index-url": true,
  "--no-index": false,
  "--find-links": true,
  "--trusted-host": true,
  "--no-binary": true,
  "--only-binary": true,
  "--prefer-binary": false,
  "--require-hashes": false,
  "--pre": false,
  "--all-releases": true,
  "--only-final": true,
  "--use-feature": true,
  "--hash": true,
  "--config-settings": true,
  "--global-option": true,
  "--install-option": true,
} as const;

export type PipOptionName = keyof typeof TAKES_VALUE;

const NAMES = Object.keys(TAKES_VALUE) as PipOptionName[];
const ALIASES: Readonly<Record<string, PipOptionName>> = {
  "-r": "--requirement",
  "-c": "--constraint",
  "-e": "--editable",
  "-i": "--index-url",
  "-f": "--find-links",
  "-C": "--config-settings",
  "--pypi-url": "--index-url",
};

export interface PipOption {
  readonly name: PipOptionName;
  /** Empty for an option that takes none. */
  readonly value: string;
}

/** Lines with their continuations joined and their comments dropped, each with the number that it starts on. */
export function logicalLines(text: string): { number: number; text: string }[] {
  const lines: { number: number; text: string }[] = [];
  let continues = false;
  const physical = text.replace(/^\ufeff/, "").split(/\r\n|[\r\n]/);
  for (const [index, line] of physical.entries()) {
    const isComment = line.trimStart().startsWith("#");
    const body = isComment ? "" : line.trimEnd();
    const piece = body.endsWith("\\") ? body.slice(0, -1) : body;
    const open = continues ? lines.at(-1) : undefined;
    if (open) open.text += piece;
    else lines.push({ number: index + 1, text: piece });
    continues = piece !== body;
  }
  return lines
    .map((line) => ({ ...line, text: line.text.replace(/(^|\s)#.*/s, "").trim() }))
    .filter((line) => line.text !== "");
}

/** Splits a line into the requirement that it starts with, if any, and its options. */
export function splitLine(line: string): { subject: string; options: PipOption[] } {
  // A backslash is an ordinary character, so that a Windows path needs no quotes.
  const words = [...line.matchAll(/(?:"[^"]*"|'[^']*'|\S)+/g)];
  const isOption = (index: number): boolean => /^--?[a-z]/i.test(words[index]?.[0] ?? "");
  const offset = (index: number): number => words[index]?.index ?? line.length;
  const nextOption = (from: number): number => {
    let index = from;
    while (index < words.length && !isOption(index)) index++;
    return index;
  };

  let index = nextOption(0);
  const subject = line.slice(0, offset(index)).trim();
  const options: PipOption[] = [];
  while (index < words.length) {
    const word = words[index]?.[0] ?? "";
    if (!isOption(index))
      throw invalid(`expected an option, not "${word}"`, "put each requirement on its own line");
    const [lead = "", spelling = ""] = /^(--[^=]*|-.)=?/.exec(word) ?? [];
    const name = optionName(spelling);
    if (name === "--editable") {
      // What follows is a requirement, and its marker needs its spaces and quotes.
      const end = nextOption(index + 1);
      options.push({ name, value: line.slice(offset(index) + lead.length, offset(end)).trim() });
      index = end;
    } else {
      const isApart = TAKES_VALUE[name] && word === spelling;
      const value = isApart ? (words[index + 1]?.[0] ?? "") : word.slice(lead.length);
      options.push({ name, value: value.replace(/"([^"]*)"|'([^']*)'/g, "$1$2") });
      index += isApart ? 2 : 1;
    }
    if (TAKES_VALUE[name] !== (options.at(-1)?.value !== "")) {
      throw invalid(`${spelling} ${TAKES_VALUE[name] ? "needs a value" : "takes no value"}`);
    }
  }
  if (subject && options.some(({ name }) => name === "--editable")) {
    throw invalid("-e must come first on its line");
  }
  return { subject, options };
}

/** pip takes any start of a long name that fits one option only. */
function optionName(spelling: string): PipOptionName {
  const fitting = NAMES.filter((name) => name.startsWith(spelling));
  const name = ALIASES[spelling] ?? fitting.find((known) => known === spelling || fitting.length === 1);
  if (!name)
    throw invalid(`${spelling} is not an option of a requirements file`, didYouMean(spelling, NAMES));
  return name;
}

function invalid(message: string, hint?: string): TpdmError {
  return new TpdmError("invalid-requirements-file", message, { hint });
}
