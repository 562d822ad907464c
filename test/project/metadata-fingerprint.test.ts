import { expect, test } from "vitest";
import { editableInputs, metadataFingerprint } from "../../src/project/metadata-fingerprint.js";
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

const HATCH = '[build-system]\nbuild-backend = "hatchling.build"\n';

test.each([
  [SCM, "none"],
  [{ "pyproject.toml": `${HATCH}[tool.hatch.build.hooks.vcs]\nversion-file = "a/_version.py"` }, "none"],
  [{ "pyproject.toml": `${HATCH}[tool.hatch.build.hooks.custom]` }, "all-but-modules"],
  [{ "pyproject.toml": `${HATCH}[tool.hatch.build.force-include]\na = "b"` }, "all-but-modules"],
  [{ "pyproject.toml": '[build-system]\nbuild-backend = "maturin"' }, "all-but-modules"],
  [{ "setup.py": "" }, "all-but-modules"],
])("the editable wheel of %j depends on these files of the tree: %s", (files, scope) => {
  expect(editableInputs(createSandbox({ files }).project).scope).toBe(scope);
});

test.each([
  ["a.egg-info/PKG-INFO", false],
  ["log", false],
  ["a/more.py", false],
  ["build/lib/a/__init__.py", false],
  ["b/__init__.py", true],
  ["b.py", true],
  ["space/b/__init__.py", true],
  ["code/b/__init__.py", true],
])("a new %s changes the packages that setuptools finds: %s", (path, expected) => {
  const text = `${DYNAMIC}[tool.setuptools.packages.find]\nwhere = [".", "code"]`;
  const box = createSandbox({ files: { "pyproject.toml": text, "a/__init__.py": "" } });
  const before = editableInputs(box.project).layout;
  box.write(path, "");
  expect(editableInputs(box.project).layout !== before).toBe(expected);
});
