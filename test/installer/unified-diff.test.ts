import fc from "fast-check";
import { expect, test } from "vitest";
import { createPatch } from "../../src/engine/patches.js";
import { applyToTree, diffTrees, type FileTree } from "../../src/installer/unified-diff.js";

type Texts = Readonly<Record<string, string>>;

const tree = (files: Texts): FileTree =>
  new Map(
    Object.entries(files).map(([path, text]) => [
      path,
      () => ({ content: Buffer.from(text, "latin1"), executable: text.startsWith("#!") }),
    ]),
  );

function apply(files: Texts, patch: string): Texts | readonly string[] {
  const { changed, misfits } = applyToTree(tree(files), createPatch("a.patch", patch));
  if (misfits.length > 0) return misfits;
  const result = { ...files };
  for (const [path, state] of changed) {
    if (state) result[path] = state.content.toString("latin1");
    else delete result[path];
  }
  return result;
}

const diff = (before: Texts, after: Texts): string => diffTrees(tree(before), tree(after));

test("applying the difference of two trees gives the second", () => {
  const line = fc.constantFrom(
    "",
    "a",
    "b",
    "-- a/x",
    "++ b/x",
    "\\ no",
    "@@ -1 +1 @@",
    "\xe9\x85\x0c",
    "#!",
    "diff --git a/x b/x",
  );
  const text = fc.array(line, { maxLength: 14 }).map((lines) => lines.join("\n"));
  const files = fc.dictionary(fc.constantFrom("x.py", "a/b c.py", "p/é.py", "b/y"), text, {
    noNullPrototype: true,
  });
  fc.assert(
    fc.property(files, files, (before, after) => {
      const patch = diff(before, after);
      expect(patch === "" ? before : apply(before, patch)).toEqual(after);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test("a file keeps its line ends, and an editor's conversion is no change", () => {
  const before = { x: "a\r\nb\r\nc\nd\r\n" };
  expect(diff(before, { x: "a\nb\nc\nd\n" })).toBe("");
  expect(apply(before, diff(before, { x: "a\nB\nc\nd\n" }))).toEqual({ x: "a\r\nB\r\nc\nd\r\n" });
});

test("a patch still applies after its white space was trimmed", () => {
  const [before, after] = [{ x: "a\n\nb\n\n\n\nc\n" }, { x: "a\n\nB\n\n\n\nc\n" }];
  expect(apply(before, diff(before, after).replace(/ +$/gm, "").trimEnd())).toEqual(after);
});

test.each<[Texts, Texts, Texts, string]>([
  [{ x: "a\n" }, { x: "b\n" }, { x: "b\n" }, "x: the lines from 1 on are not as the patch expects"],
  [{ x: "a\n" }, { x: "b\n" }, {}, "x does not exist"],
  [{}, { x: "a\n" }, { x: "" }, "x already exists"],
  [{ x: "a\n" }, {}, { x: "a\nb\n" }, "x has more lines than the patch deletes"],
])("a patch from %j to %j does not fit %j", (before, after, other, reason) => {
  expect(apply(other, diff(before, after))).toEqual([reason]);
});

test.each([
  ["", "it holds no changes"],
  ["--- a/x\n+++ b/x\n@@ -1,2 +1,2 @@\n-a\n", "is not a valid patch"],
  ["--- /dev/null\n+++ b/../x\n@@ -0,0 +1 @@\n+a\n", "points outside"],
  ["--- /dev/null\n+++ b/a-1.dist-info/METADATA\n@@ -0,0 +1 @@\n+a\n", "a change to metadata"],
])("%j is refused", (patch, reason) => {
  expect(() => apply({ x: "a\n" }, patch)).toThrow(reason);
});

test("a binary file cannot be patched", () => {
  expect(() => diff({ x: "\0a" }, { x: "\0b" })).toThrow("x is a binary file");
});
