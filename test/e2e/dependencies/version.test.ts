/** Tests `tpdm version`, and that a task of the same name wins over it. */
import { expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { BACKEND_FILES, BUILD_SYSTEM } from "../../helpers/packages.js";
import { createSandbox, pyproject } from "../../helpers/sandbox.js";
import { refusal } from "../../helpers/synced.js";

const dynamic = (backend: string, rest: string, requires = ""): string =>
  `[project]\nname = "my-app"\ndynamic = ["version"]\n[build-system]\nrequires = [${requires}]\nbuild-backend = "${backend}"\n${rest}\n`;

test("a static version is printed, set and bumped, and every other byte stays", async () => {
  const text = (version: string): string => `[project]\r\nname = "a"\r\nversion  = '${version}' # 1.2.3\r\n`;
  const box = createSandbox({ files: { "pyproject.toml": text("1.2.3") } });
  expect((await box.ok("version")).stdout).toBe("1.2.3\n");
  expect(await box.ok("version", "--bump", "minor", "--bump", "rc", "--dry-run")).toMatchObject({
    stdout: "1.3.0rc1\n",
    stderr: "Would change the version from 1.2.3 to 1.3.0rc1 in pyproject.toml\n",
  });
  expect(box.read("pyproject.toml")).toBe(text("1.2.3"));
  await box.ok("version", "v2.0-beta.1");
  expect(box.read("pyproject.toml")).toBe(text("2.0b1"));
  expect(await refusal(box, "version", '1"\nx')).toContain("is not a valid version");
  expect(await refusal(box, "version", "--bump", "alpha")).toContain("--bump patch --bump alpha");
  expect(await box.tpdm("version", "patch")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--bump patch"),
  });
  expect((await box.tpdm("version", "3", "--bump", "major")).code).toBe(2);
  expect([box.exists("pdm.lock"), box.exists(".venv")]).toEqual([false, false]);
});

test.each([
  [
    "pdm.backend",
    '[tool.pdm.version]\nsource = "file"\npath = "a/v.py"',
    "a/v.py",
    '# 1.0\n__version__ = "@"  # x\n',
  ],
  [
    "pdm.backend",
    `[tool.pdm.version]\nsource = "file"\npath = "v"\npattern = 'is (\\S+)'`,
    "v",
    "it is @ now\n",
  ],
  ["hatchling.build", '[tool.hatch.version]\npath = "v.py"', "v.py", "VERSION: str = 'v@'\r\n"],
  ["hatchling.build", `[tool.hatch.version]\npath = "v"\npattern = '(?i)(n)=(?P<version>.+)'`, "v", "N=@\n"],
  [
    "setuptools.build_meta",
    '[tool.setuptools.dynamic]\nversion = {attr = "a.b.V"}',
    "src/a/b.py",
    'W = "9"\nV = "@"\n',
  ],
  ["setuptools.build_meta", '[tool.setuptools.dynamic]\nversion = {file = ["VERSION"]}', "VERSION", "@\n"],
  ["flit_core.buildapi", "", "my_app/__init__.py", '"""Doc."""\n__version__ = "@"\n'],
])("a version in a file is found by the rules of %s: %s", async (backend, table, path, text) => {
  const box = createSandbox({
    files: { "pyproject.toml": dynamic(backend, table), [path]: text.replace("@", "1.0") },
  });
  expect((await box.ok("version", "--bump", "patch")).stdout).toBe("1.0.1\n");
  expect(box.read(path)).toBe(text.replace("@", "1.0.1"));
});

test.each([
  dynamic("pdm.backend", '[tool.pdm.version]\nsource = "scm"'),
  dynamic("hatchling.build", '[tool.hatch.version]\nsource = "vcs"'),
  dynamic("setuptools.build_meta", "", '"setuptools_scm>=8"'),
])("a version that comes from git is not set, and the error says how to tag it", async (text) => {
  const box = createSandbox({ files: { "pyproject.toml": text } });
  expect(await refusal(box, "version", "2.0")).toMatch(/comes from git tags[\s\S]*git tag v2\.0/);
});

test("a workspace's lockfile follows a member's version, or the version stays", async () => {
  const index = await startIndex([{ name: "dep", version: "1.0" }]);
  const member = (name: string, requires: string) => ({
    [`${name}/pyproject.toml`]: `[project]\nname = "${name}"\nversion = "1.0"\ndependencies = ["${requires}"]\n${BUILD_SYSTEM}`,
    [`${name}/tiny_backend.py`]: BACKEND_FILES["tiny_backend.py"] ?? "",
    [`${name}/src/${name}/__init__.py`]: "",
  });
  const root = pyproject({}, '[tool.pdm.workspace]\nmembers = ["lib", "app"]\n');
  const box = createSandbox({
    index,
    files: { "pyproject.toml": root, ...member("lib", "dep"), ...member("app", "lib<2") },
  });
  await box.ok("install");
  await index.add({ name: "dep", version: "2.0" });
  await box.ok("version", "--bump", "minor", "-p", "lib");
  expect(box.locked()).toEqual({ app: "1.0", dep: "1.0", lib: "1.1" });
  await box.ok("install", "--check");
  expect((await box.installed()).lib).toBe("1.1");
  expect(await refusal(box, "version", "--bump", "major", { cwd: "lib" })).toContain("lib<2");
});

test("a task keeps the name of a newer command, and --builtin reaches the command", async () => {
  const tasks =
    '[tool.pdm.scripts]\nversion = "python -c \'import sys; print(sys.argv[1:])\'"\ninfo = "false"\n';
  const box = createSandbox({ files: { "pyproject.toml": pyproject({}, tasks) } });
  expect((await box.ok("version", "--bump", "x")).stdout).toBe("['--bump', 'x']\n");
  expect((await box.ok("--builtin", "version")).stdout).toBe("0.1.0\n");
  expect((await box.ok("info", "--where")).stdout).toBe(`${box.project}\n`);
  expect((await box.tpdm("--builtin", "nothing")).stderr).toContain('"nothing" is not a command');
});
