import { expect, test } from "vitest";
import { editableFingerprint, metadataFingerprint } from "../../src/project/metadata-fingerprint.js";
import { createSandbox } from "../helpers/sandbox.js";

const DYNAMIC = '[project]\nname = "a"\ndynamic = ["version"]\nreadme = "README.md"\n';
const SCM = { "pyproject.toml": `${DYNAMIC}[tool.setuptools_scm]\n` };

test.each([
  ["README.md", { "pyproject.toml": DYNAMIC }, true],
  ["src/a/__init__.py", { "pyproject.toml": DYNAMIC, "src/a/b.py": "" }, false],
  ["a/v.py", { "pyproject.toml": `${DYNAMIC}[tool.hatch.version]\npath = "a/v.py"\n` }, true],
  ["a.py", { "pyproject.toml": `${DYNAMIC}[build-system]\nrequires = ["flit_core"]\n` }, true],
  ["a/__init__.py", { "setup.cfg": "[metadata]\nversion = attr: a.__version__\n" }, true],
  ["more.txt", { "setup.cfg": "[options]\ninstall_requires = file: some.txt, more.txt\r\n" }, true],
  ["../.git/refs/heads/main", { ...SCM, "../.git/HEAD": "ref: refs/heads/main\n" }, true],
  [
    "../g/refs/tags/v1",
    { ...SCM, ".git": "gitdir: ../g/w\n", "../g/w/HEAD": "0", "../g/w/commondir": ".." },
    true,
  ],
  [".git/refs/tags/v1", { "pyproject.toml": DYNAMIC, ".git/HEAD": "0" }, false],
])("writing %s, beside %j, changes the metadata: %s", (path, files, expected) => {
  const box = createSandbox({ files });
  const before = metadataFingerprint(box.project);
  box.write(path, "new");
  expect(metadataFingerprint(box.project) !== before).toBe(expected);
});

test("an editable wheel is not reused if its build may write into the tree, or would find other packages", () => {
  for (const files of [SCM, { "setup.py": "" }])
    expect(editableFingerprint(createSandbox({ files }).project)).toBeUndefined();
  const box = createSandbox({ files: { "pyproject.toml": DYNAMIC } });
  const before = editableFingerprint(box.project);
  box.write("a.egg-info/PKG-INFO", "");
  expect(editableFingerprint(box.project)).toBe(before);
  box.write("b/__init__.py", "");
  expect(editableFingerprint(box.project)).not.toBe(before);
});
