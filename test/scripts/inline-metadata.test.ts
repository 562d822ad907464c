import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readInlineMetadata } from "../../src/scripts/inline-metadata.js";
import { temporaryFolder } from "../helpers/sandbox.js";

function read(content: string | Buffer): string | undefined {
  const path = join(temporaryFolder(), "s.py");
  writeFileSync(path, content);
  return readInlineMetadata(path, "s.py");
}

test.each([
  ["print(1)", undefined],
  ["# /// script\n# a = 1\n# ///", "\na = 1"],
  ["#!/bin/x\n# /// script\n# a = 1\n#\n# b = 2\n# ///\n# more\ncode", "\n\na = 1\n\nb = 2"],
  ["\ufeff# /// script\r\n# a = 'é'\r\n# ///\r\n", "\na = 'é'"],
  ["# /// script\n# a = '''\n# ///\n# '''\n# ///\n", "\na = '''\n///\n'''"],
  ["# /// script\n# a = 1\ncode\n# ///", undefined],
  ["  # /// script\n  # a = 1\n  # ///", undefined],
  ["t = '''\n# /// script\n# a = 1\n# ///\n'''", undefined],
  ['#!/bin/x\n"""Docs.\n# /// script\n# a = 1\n# ///\n"""', "\n\n\na = 1"],
  [`a = """x""" # '''\nb = '"""'\n# /// script\n# a = 1\n# ///`, "\n\n\na = 1"],
  ['# /// script\n# a = 1\n# ///\nt = f"""\n# /// script\n# a = 2\n# ///\n"""', "\na = 1"],
  ["# /// other\n# a = 1\n# ///", undefined],
  [Buffer.from("# coding: latin-1\n# /// script\n# a = 1\n# ///\n'\xe9'", "latin1"), "\n\na = 1"],
])("%j holds %j", (script, toml) => {
  expect(read(script)).toBe(toml);
});

test("a second block is an error", () => {
  expect(() => read("# /// script\n# a = 1\n# ///\n\n".repeat(2))).toThrow(
    's.py:5: a script can have only one "script"',
  );
});
