/** Rewrites the `# /// script` block of a single-file script, and keeps every other byte. */
import { diffArrays } from "diff";
import { findBlock } from "./inline-metadata.js";

const BOM = "\xef\xbb\xbf";

/** `edit` gets the block's TOML, which is empty if the script has no block yet, and returns the new TOML. */
export function editInlineMetadata(script: Buffer, place: string, edit: (toml: string) => string): Buffer {
  // Latin-1 gives each byte one character, so code in any encoding comes back unchanged.
  const whole = script.toString("latin1");
  const bom = whole.startsWith(BOM) ? BOM : "";
  const lines = whole.slice(bom.length).match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? [];
  const bare = lines.map((line) => line.replace(/[\r\n]+$/, ""));
  const block = findBlock(bare, place);
  const newline = /\r\n?|\n/.exec(lines[block?.start ?? 0] ?? "")?.[0] ?? "\n";
  const comment = (line: string): string => (line ? `# ${line}` : "#") + newline;

  const before = block ? bare.slice(block.start + 1, block.end).map((line) => line.slice(2)) : [];
  const toml = Buffer.from(before.map((line) => `${line}\n`).join(""), "latin1").toString();
  const after = Buffer.from(edit(toml)).toString("latin1").replace(/\n$/, "").split("\n");
  if (block) {
    const old = lines.slice(block.start + 1, block.end);
    const body = diffArrays(before, after).flatMap(({ added, removed, value }) => {
      if (added) return value.map(comment);
      const same = old.splice(0, value.length);
      return removed ? [] : same;
    });
    lines.splice(block.start + 1, before.length, ...body);
  } else {
    const start = headerLength(bare);
    const lead = start > 0 && lines[start - 1] === bare[start - 1] ? [newline] : [];
    // Without the blank line, a comment that follows could be read as part of the block.
    const gap = bare[start] ? [newline] : [];
    lines.splice(start, 0, ...lead, ...["/// script", ...after, "///"].map(comment), ...gap);
  }
  return Buffer.from(bom + lines.join(""), "latin1");
}

/** The `#!` line must stay first, and Python looks for an encoding only on the first two lines. */
function headerLength(lines: readonly string[]): number {
  const encoding = lines.slice(0, 2).findIndex((line) => /^[ \t\f]*#.*coding[:=]/.test(line));
  return Math.max(encoding + 1, lines[0]?.startsWith("#!") ? 1 : 0);
}
