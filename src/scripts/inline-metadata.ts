/** Reads the `# /// script` block of a single-file script (PEP 723). */
import { TpdmError } from "../support/errors.js";
import { readIfExists } from "../support/files.js";
import { decodeText } from "../support/text.js";

/** The block's TOML, each line where it is in the script so that errors name the right one. */
export function readInlineMetadata(path: string, place: string): string | undefined {
  const bytes = readIfExists(path);
  return bytes && parseInlineMetadata(bytes, place);
}

export function parseInlineMetadata(bytes: Buffer, place: string): string | undefined {
  if (!bytes.includes("# /// script")) return undefined;
  // Only the comments matter, and Python lets the code around them be in any encoding.
  const comments = bytes
    .toString("latin1")
    .replace(/^\xef\xbb\xbf/, "")
    .split(/\r\n?|\n/);
  const block = findBlock(comments, place);
  if (!block) return undefined;
  const body = comments.slice(block.start + 1, block.end).map((line) => line.slice(2));
  return decodeText(Buffer.from("\n".repeat(block.start + 1) + body.join("\n"), "latin1"), place).text;
}

/** Returns the indexes of the block's opening and closing lines. */
export function findBlock(
  lines: readonly string[],
  place: string,
): { start: number; end: number } | undefined {
  let found: { start: number; end: number } | undefined;
  for (let start = 0; start < lines.length; start++) {
    if (lines[start]?.trimEnd() !== "# /// script" || isInString(lines, start)) continue;
    const end = closingLine(lines, start);
    // The standard has an unclosed block ignored.
    if (end === undefined) continue;
    const body = lines.slice(start + 1, end);
    if (found !== undefined || body.includes("# /// script")) {
      const line = found === undefined ? lines.indexOf("# /// script", start + 1) : start;
      throw new TpdmError(
        "invalid-script",
        `${place}:${line + 1}: a script can have only one "script" block`,
      );
    }
    found = { start, end };
    start = end;
  }
  return found;
}

/** Python's comments and strings. The second group is empty if a triple-quoted string is still open at the end. */
const COMMENT_OR_STRING = /#[^\n]*|('''|""")(?:\\.|[^\\])*?(\1|$)|(['"])(?:\\.|[^\\\n])*?\3/gs;

/** A program that writes scripts has their blocks in its strings. A block in the file's docstring is its own. */
function isInString(lines: readonly string[], index: number): boolean {
  const before = `${lines.slice(0, index).join("\n")}\n`;
  const last = [...before.matchAll(COMMENT_OR_STRING)].at(-1);
  return last?.[2] === "" && !/^(#.*\n|[ \t]*\n)*[ru]?$/i.test(before.slice(0, last.index));
}

/** The last `# ///` in the run of comments, since a string in the block may hold such a line too. */
function closingLine(lines: readonly string[], start: number): number | undefined {
  let end: number | undefined;
  for (let i = start + 1; /^#( |$)/.test(lines[i] ?? ""); i++) if (lines[i]?.trimEnd() === "# ///") end = i;
  return end;
}
