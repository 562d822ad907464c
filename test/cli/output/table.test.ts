import fc from "fast-check";
import stringWidth from "string-width";
import { expect, test } from "vitest";
import { formatCsv, formatMarkdownTable, formatTable, wrap } from "../../../src/cli/output/table.js";

test("the widest column wraps, and wide characters count twice", () => {
  const rows = [["名前", "one two three four"]];
  expect(formatTable(rows, { header: ["name", "text"], width: 16 })).toBe(
    "name  text\n名前  one two\n      three four",
  );
});

test("wrapping fits the width and loses only spaces", () => {
  const texts = fc.string({ unit: fc.constantFrom(..."ab /-名é"), maxLength: 80 });
  const property = fc.property(texts, fc.integer({ min: 2, max: 20 }), (text, width) => {
    const lines = wrap(text, width);
    expect(Math.max(...lines.map((line) => stringWidth(line)))).toBeLessThanOrEqual(width);
    expect(lines.join("").replaceAll(" ", "")).toBe(text.replaceAll(" ", ""));
  });
  fc.assert(property, { seed: 1 });
});

test("text stays text in a terminal, in Markdown and in a spreadsheet", () => {
  expect(formatTable([["a\u001b[2Jb"]], { width: 80 })).toBe("a\ufffd[2Jb");
  expect(formatMarkdownTable(["h"], [["a|b <i> c_d"]])).toBe("| h |\n|----|\n| a\\|b \\<i> c_d |");
  expect(formatCsv([["=1+1", 'a,"b"', "-e /lib"]])).toBe(`'=1+1,"a,""b""",-e /lib\r\n`);
});
