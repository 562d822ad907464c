import { utimesSync } from "node:fs";
import { expect, test } from "vitest";
import { isUnchanged, recordAfterBuild, recordSources } from "../../src/project/source-record.js";
import { createSandbox } from "../helpers/sandbox.js";

const FILES = {
  "../.git/HEAD": "",
  "../.gitignore": "*.tmp\n",
  ".gitignore": "data/\n*.log\n*.c\n!keep.log\n",
  "pyproject.toml": "",
  "a/__init__.py": "",
  "env/pyvenv.cfg": "",
};

test.each([
  ["a/__init__.py", true, false],
  ["a/new.py", true, false],
  ["a/table.log", true, true],
  ["fast.c", true, true],
  ["keep.log", true, true],
  ["helper.py", true, true],
  ["run.log", false, false],
  ["x.tmp", false, false],
  ["data/big.csv", false, false],
  ["env/lib/b.py", false, false],
  ["build/lib/a/__init__.py", false, false],
  ["a/__pycache__/b.pyc", false, false],
  ["a.egg-info/PKG-INFO", false, false],
  ["pdm.lock", false, false],
  [".coverage", false, false],
])("writing %s changes a copy: %s, and an editable that runs code: %s", (path, ...expected) => {
  const box = createSandbox({ files: FILES });
  const records = [recordSources(box.project, "all"), recordSources(box.project, "all-but-modules")];
  box.write(path, "new");
  expect(records.map((record) => !isUnchanged(record))).toEqual(expected);
});

test("a new time alone is no change, and other content of the same size and time is", () => {
  const box = createSandbox({ files: { "a.py": "one" } });
  const record = recordSources(box.project, "all");
  utimesSync(box.path("a.py"), 1, 1);
  expect(isUnchanged(record)).toBe(true);
  const later = recordSources(box.project, "all");
  box.write("a.py", "two");
  utimesSync(box.path("a.py"), 1, 1);
  expect(isUnchanged(later)).toBe(false);
});

test("a repository that ignores the whole package hides none of its files", () => {
  const box = createSandbox({ files: { ...FILES, "../.gitignore": "*\n" } });
  const record = recordSources(box.project, "all");
  box.write("templates/page.html", "");
  expect(isUnchanged(record)).toBe(false);
});

test.each([
  [[], false],
  [["a.py"], true],
])("a file that changes during a build which wrote %j counts as built: %s", (written, expected) => {
  const box = createSandbox({ files: { "a.py": "one" } });
  const before = recordSources(box.project, "all");
  box.write("a.py", "other");
  const access = { read: [], written: written.map((path) => box.path(path)) };
  expect(isUnchanged(recordAfterBuild(before, access))).toBe(expected);
});
