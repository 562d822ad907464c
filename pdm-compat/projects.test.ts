import { expect, test } from "vitest";
import { listFolder } from "../src/support/files.js";
import type { Files } from "../test/helpers/packages.js";
import { createSandbox, type Sandbox, succeeded } from "../test/helpers/sandbox.js";
import { pdm } from "./peers.js";

interface Document {
  readonly project: Record<string, unknown>;
  readonly [table: string]: unknown;
}

const GIT_USER = { "../home/.gitconfig": "[user]\nname = Jo\nemail = jo@example.org\n" };

/** The same command in two copies of a folder: tpdm's first. */
async function both(files: Files, ...args: string[]): Promise<[Sandbox, Sandbox]> {
  const [ours, theirs] = [createSandbox({ files }), createSandbox({ files })];
  await Promise.all([ours.ok(...args), pdm(theirs, ...args).then(succeeded)]);
  return [ours, theirs];
}

test("init -n gives PDM's files and fields, but for its placeholder text and absent readme", async () => {
  const [ours, theirs] = await both(GIT_USER, "init", "-n");
  // PDM also copies the bytecode folder of its own template.
  expect(listFolder(ours.project)).toEqual(
    listFolder(theirs.project).filter((name) => name !== "__pycache__"),
  );
  const expected = theirs.toml<Document>("pyproject.toml");
  expect(ours.toml("pyproject.toml")).toEqual({
    ...expected,
    project: { ...expected.project, description: "", readme: undefined },
  });
});

test.each([
  [
    "r.txt",
    "A_b[x] >= 1, <3 ; os_name == 'nt'\nc @ https://example.org/c.zip\n--extra-index-url https://example.org\n",
  ],
  ["Pipfile", '[packages]\na = "*"\nb = {version = ">=1", extras = ["x"]}\n[dev-packages]\nc = "==2"\n'],
  [
    "old/pyproject.toml",
    `[tool.poetry]\nname = "demo"\nversion = "1"\nlicense = "MIT"\nauthors = ["Jo <jo@example.org>"]\nhomepage = "https://example.org"
[tool.poetry.dependencies]\npython = "^3.8"\na = "^0.2.1"\nb = {version = "~1.2", optional = true, platform = "linux"}
[tool.poetry.extras]\nx = ["b"]\n[tool.poetry.group.test.dependencies]\nc = "1.*"\n`,
  ],
])("import %s gives what PDM's gives", async (file, text) => {
  const project = '[project]\nname = "demo"\nversion = "1"\nrequires-python = ">=3.8"\n';
  const [ours, theirs] = await both({ [file]: text, "pyproject.toml": project }, "import", file);
  const whatPdmReads = (box: Sandbox): unknown => {
    const { tool, ...rest } = box.toml<Document>("pyproject.toml");
    return { ...rest, tool: { pdm: {}, ...tool, tpdm: undefined } };
  };
  expect(whatPdmReads(ours)).toEqual(whatPdmReads(theirs));
});

test.each(["pdm-backend", "setuptools", "flit-core", "hatchling"])(
  "with %s the library installs, passes its test and builds",
  async (backend) => {
    const box = createSandbox({ index: "pypi", folder: "my-lib", files: GIT_USER });
    await box.ok("init", "-n", "--backend", backend);
    await box.ok("install");
    expect((await box.ok("test")).stderr).toContain("Ran 1 test");
    await box.ok("build");
    expect((await box.ok("check", "--strict", ".", "dist")).stderr).toContain("Checked 3 files");
  },
);

test("the application and the minimal project install", async () => {
  const box = createSandbox({ index: "pypi" });
  for (const template of ["application", "minimal"]) {
    await box.ok("new", "-n", template, `my-${template}`);
    await box.ok("install", { cwd: `my-${template}` });
  }
  expect((await box.ok("run", "my-application", { cwd: "my-application" })).stdout.trim()).toBe(
    "Hello, world!",
  );
});

test.each([
  ["pyproject.toml", '[tool.poetry]\nname = "demo"\nversion = "1"\ninclude = ["NOTES"]\n'],
  ["pyproject.toml", '[tool.flit.metadata]\nmodule = "demo"\n[tool.flit.sdist]\ninclude = ["NOTES"]\n'],
  [
    "setup.py",
    'from setuptools import setup\nsetup(name="demo", version="1", packages=["demo"], package_dir={"": "src"})',
  ],
])("a package imported from %s still holds its code: %j", async (file, text) => {
  const files = { [file]: text, NOTES: "", "src/demo/__init__.py": '__version__ = "1"\n' };
  const box = createSandbox({ index: "pypi", files });
  await box.ok("import", file);
  await box.ok("install", "--no-editable");
  expect(await box.python("import demo; print(demo.__version__)")).toBe("1");
});
