/**
 * Parses a lock's TOML, fast where the file is in PDM's layout.
 *
 * A TOML parser that has just been loaded takes longer to read a lockfile than everything else in `lock --check` or an
 * idle sync. So one regular expression reads each entry that is laid out exactly as PDM writes it. The entry's files,
 * which are most of the text, stay unparsed until they are needed. The parser reads the rest of the file.
 */
import { optimiseForLongWork } from "../support/runtime/tuning.js";
import { parseToml, type TomlTable } from "../support/toml.js";
import { TomlReader } from "../support/toml-reader.js";

/** The parser needs compiled code for a lockfile of this length whose file lists are not in the usual layout. */
const LONG_TEXT = 200_000;
const HEADER = "\n[[package]]\n";

// Such a string means the same in TOML and in JSON.
const STRING = String.raw`"[^"\\\0-\x1f\x7f]*(?:\\["\\][^"\\\0-\x1f\x7f]*)*"`;
const LIST = String.raw`\[${STRING}(?:, ${STRING})*\]`;
const ENTRY = new RegExp(
  [
    `^name = (${STRING})\nversion = (${STRING})\n`,
    `(?:extras = (${LIST})\n)?`,
    `(?:requires_python = (${STRING})\n)?`,
    `summary = (${STRING})\n`,
    `(?:groups = (${LIST})\n)?`,
    `(?:marker = (${STRING})\n)?`,
    String.raw`(?:dependencies = \[\n((?: {4}${STRING},\n)+)\]\n)?`,
    String.raw`(?:files = \[\n((?: {4}\{file = "[^"\\\n]*", hash = "[^"\\\n]*"\},\n)+)\]\n)?$`,
  ].join(""),
);

/** The document, and the rows of the file lists that it holds as positions in `fileLists`. */
export function parseLockDocument(
  text: string,
  place: string,
): { document: TomlReader; fileLists: string[] } {
  const source = { place, text };
  const fileLists: string[] = [];
  if (text.length > LONG_TEXT && !text.includes("\n    {file = ")) optimiseForLongWork();
  try {
    const [head = "", ...blocks] = text.split(HEADER);
    const entries = blocks.map((block) => readBlock(block, fileLists));
    const rest = parseToml(head, place);
    if (entries.length === 0) return { document: new TomlReader(source, rest), fileLists };
    if (!("package" in rest) && entries.every((entry) => entry !== undefined)) {
      return { document: new TomlReader(source, { ...rest, package: entries }), fileLists };
    }
  } catch {
    // Parsing the whole file gives the error the right line number.
  }
  return { document: new TomlReader(source, parseToml(text, place)), fileLists: [] };
}

function value(json: string | undefined): string | string[] | undefined {
  if (json === undefined) return undefined;
  return json[0] === '"' && !json.includes("\\") ? json.slice(1, -1) : JSON.parse(json);
}

/** Undefined if the block holds more than one entry's own keys. */
function readBlock(block: string, fileLists: string[]): TomlTable | undefined {
  const match = ENTRY.exec(block);
  if (!match) return /^\s*\[/m.test(block) ? undefined : parseToml(block, "");
  return {
    name: value(match[1]),
    version: value(match[2]),
    extras: value(match[3]),
    requires_python: value(match[4]),
    summary: value(match[5]),
    groups: value(match[6]),
    marker: value(match[7]),
    dependencies: value(match[8] && `[${match[8].slice(0, -2)}]`),
    files: match[9] && fileLists.push(match[9]) - 1,
  };
}
