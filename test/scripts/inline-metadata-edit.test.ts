import { expect, test } from "vitest";
import { editInlineMetadata } from "../../src/scripts/inline-metadata-edit.js";

const BLOCK = "# /// script\n# a = 1\n# ///\n";

test.each([
  ["", BLOCK],
  ["pass", `${BLOCK}\npass`],
  ["#!/bin/python", `#!/bin/python\n${BLOCK}`],
  ["#!/bin/python\n# coding: latin-1\n\n'\xe9'", `#!/bin/python\n# coding: latin-1\n${BLOCK}\n'\xe9'`],
  ["\xef\xbb\xbfpass\r\n", `\xef\xbb\xbf${BLOCK.replaceAll("\n", "\r\n")}\r\npass\r\n`],
  [
    "# /// script \r\n# \n#\n# b = 2  # \xc3\xa9\n# ///",
    "# /// script \r\n# \n#\n# b = 2  # \xc3\xa9\n# a = 1\r\n# ///",
  ],
])("a line that is added to %j gives %j", (before, after) => {
  const edited = editInlineMetadata(Buffer.from(before, "latin1"), "s.py", (toml) => `${toml}a = 1\n`);
  expect(edited.toString("latin1")).toBe(after);
});
