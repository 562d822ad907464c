import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { buildWheel, type Files, sourceTree } from "../../helpers/packages.js";
import { createSandbox, pyproject, systemPython } from "../../helpers/sandbox.js";

const PDM_BACKEND = { requires: ["pdm-backend"], "build-backend": "pdm.backend" };

/** Imports, and requires the result to pass `check`. */
async function imported(
  files: Files,
  ...args: string[]
): Promise<{ document: Record<string, unknown>; stderr: string }> {
  const box = createSandbox({ files });
  const { stderr } = await box.ok("import", ...args);
  await box.ok("check");
  return { document: box.toml("pyproject.toml"), stderr };
}

describe("requirements", () => {
  test("become a whole project in an empty folder", async () => {
    const text = [
      "-i https://me:${TOKEN}@example.org/simple",
      "--extra-index-url https://b.example.org:8443/simple --trusted-host b.example.org",
      "-c limits.txt\n--pre\n--only-binary a,b",
      "a>=1 --hash=sha256:ab\n-e libs/b\n-e .\ngit+https://example.org/c.git@v1",
    ];
    const files = {
      "r.txt": text.join("\n"),
      "limits.txt": "d<2",
      "libs/b/pyproject.toml": '[project]\nname = "lib-b"',
    };
    const { document, stderr } = await imported(files, "r.txt");
    expect(document).toEqual({
      project: {
        name: "project",
        version: "0.1.0",
        dependencies: ["a>=1", "c @ git+https://example.org/c.git@v1"],
        "requires-python": `>=${systemPython().series}`,
      },
      tool: {
        pdm: {
          distribution: false,
          resolution: { "allow-prereleases": true, "only-binary": "a,b", constraints: ["d<2"] },
          source: [
            { name: "pypi", url: "https://me:${TOKEN}@example.org/simple", verify_ssl: true },
            { name: "9712d4", url: "https://b.example.org:8443/simple", verify_ssl: false },
          ],
          "dev-dependencies": { dev: ["-e file:///${PROJECT_ROOT}/libs/b#egg=lib-b"] },
        },
      },
    });
    expect(stderr).toMatch(/hashes are left out.*project itself.*taken to be c/s);
  });

  test.each([
    [["-G", "web"], { project: { dependencies: [], "optional-dependencies": { web: ["a"] } } }],
    [["-d"], { "dependency-groups": { dev: ["a"] } }],
    [["-dG", "test"], { "dependency-groups": { test: ["a"] } }],
  ])("go where %j says", async (flags, expected) => {
    const { document } = await imported({ "r.txt": "a", "pyproject.toml": pyproject() }, ...flags, "r.txt");
    expect(document).toMatchObject(expected);
  });

  test("can come from a URL", async () => {
    const index = await startIndex();
    index.addFile({ name: "a", version: "1" }, { fileName: "r.txt", content: Buffer.from("a>=1") });
    const { document } = await imported({}, index.file("r.txt").url);
    expect(document).toMatchObject({ project: { dependencies: ["a>=1"] } });
  });

  test("--no-index with a folder of wheels, and -c, rule the lock", async () => {
    const wheels = await Promise.all(["1.0", "2.0"].map((version) => buildWheel({ name: "a", version })));
    const box = createSandbox({ files: { "r.txt": "--no-index\n-f wheels\n-c c.txt\na", "c.txt": "a<2" } });
    for (const { fileName, content } of wheels) box.write(`wheels/${fileName}`, content);
    await box.ok("import", "r.txt");
    await box.ok("lock");
    expect(box.locked()).toEqual({ a: "1.0" });
  });

  test("leave the comments, line ends and backend, replace an older line, and add nothing twice", async () => {
    const before = `# top\n[project]\nname = "x"\nversion = "1"\nrequires-python = ">=3"\ndependencies = [\n  'a>=1',  # why\n]\n\n[build-system]\nrequires = ["hatchling"]\nbuild-backend = "hatchling.build"\n`;
    const windows = (text: string): string => text.replaceAll("\n", "\r\n");
    const box = createSandbox({
      files: { "pyproject.toml": windows(before), "r.txt": Buffer.from("\ufeffA==2\r\nb\r\n", "utf16le") },
    });
    await box.ok("import", "r.txt");
    await box.ok("import", "r.txt");
    expect(box.read("pyproject.toml")).toBe(
      windows(before.replace("'a>=1',  # why", "'A==2',  # why\n  'b',")),
    );
  });

  test.each([
    ["r.txt", "r.txt:2: invalid requirement"],
    ["gone.txt", "cannot import gone.txt: there is no such file"],
    ["poetry.lock", "a lockfile needs no import"],
    ["pyproject.toml", "no [tool.uv], [tool.poetry] or [tool.flit]"],
  ])("a failure on %s changes nothing", async (file, message) => {
    const box = createSandbox({
      files: { "pyproject.toml": pyproject(), "r.txt": "a\nb=1", "poetry.lock": "" },
    });
    expect(await box.tpdm("import", file)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(message),
    });
    expect(readFileSync(box.path("pyproject.toml"), "utf8")).toBe(pyproject());
  });
});

test("a Pipfile in another folder", async () => {
  const pipfile = `[[source]]\nname = "own"\nurl = "https://$USER_1@example.org/simple"
[requires]\npython_version = "3.9"
[packages]
a = "*"
b = {version = "2.0", extras = ["x"], sys_platform = "== 'linux'", index = "own"}
c = {git = "https://example.org/c.git", ref = "v1"}
d = {path = "d", editable = true}
[dev-packages]
[docs]\ne = ">=1"
[scripts]\nserve = "python -m app"`;
  const { document } = await imported({ "app/Pipfile": pipfile }, "app/Pipfile");
  expect(document).toMatchObject({
    project: {
      "requires-python": ">=3.9",
      dependencies: ["a", 'b[x]==2.0; sys_platform == "linux"', "c @ git+https://example.org/c.git@v1"],
    },
    "dependency-groups": { docs: ["e>=1"] },
    tool: {
      pdm: {
        source: [{ name: "own", url: "https://${USER_1}@example.org/simple", include_packages: ["b"] }],
        "dev-dependencies": { dev: ["-e file:///${PROJECT_ROOT}/app/d#egg=d"] },
        scripts: { serve: "python -m app" },
      },
    },
  });
});

describe("Poetry", () => {
  test("[tool.poetry] alone", async () => {
    const poetry = `[tool.poetry]
name = "demo"\nversion = "1.2"\nauthors = ["Jo Doe <jo@example.org>"]\ninclude = ["data"]\nodd = 1
[tool.poetry.dependencies]
python = "^3.9"
a = [{version = "^1", python = "<3.11"}, {version = "^2", python = ">=3.11"}]
B_b = {version = "*", optional = true, source = "own"}
[tool.poetry.extras]\nx = ["b-b"]
[tool.poetry.group.test.dependencies]\nc = "~1.2"
[tool.poetry.group.dev]\ninclude-groups = ["test"]
[tool.poetry.plugins.console_scripts]\ngo = "demo:go"
[[tool.poetry.source]]\nname = "own"\nurl = "https://example.org"\npriority = "explicit"
[build-system]\nrequires = ["poetry-core"]\nbuild-backend = "poetry.core.masonry.api"`;
    const { document, stderr } = await imported(
      { "pyproject.toml": poetry, "demo/__init__.py": "" },
      "--backend=pdm-backend",
      "pyproject.toml",
    );
    expect(document.project).toEqual({
      name: "demo",
      version: "1.2",
      authors: [{ name: "Jo Doe", email: "jo@example.org" }],
      "requires-python": "<4.0,>=3.9",
      dependencies: ['a<2,>=1; python_version < "3.11"', 'a<3,>=2; python_version >= "3.11"'],
      "optional-dependencies": { x: ["B-b"] },
      scripts: { go: "demo:go" },
    });
    expect(document).toMatchObject({
      "build-system": PDM_BACKEND,
      "dependency-groups": { test: ["c<1.3,>=1.2"], dev: [{ "include-group": "test" }] },
      tool: {
        pdm: {
          build: { includes: ["demo", "data"] },
          source: [{ name: "own", include_packages: ["b-b"], exclude_packages: ["*"] }],
        },
      },
    });
    expect(stderr).toContain("tool.poetry.odd is left out");
  });

  test("[tool.poetry] beside [project] only adds to it", async () => {
    const poetry = `[project]\nname = "demo"\ndynamic = ["version"]\nrequires-python = ">=3.9"\ndependencies = ["a (>=1)", "b"]
[tool.poetry]\nversion = "3"
[tool.poetry.dependencies]\npython = "^3.10"\na = {source = "PyPI"}\nb = {path = "b"}\nunlisted = "*"`;
    const { document } = await imported({ "pyproject.toml": poetry }, "pyproject.toml");
    expect(document).toHaveProperty("tool.pdm.resolution.overrides", { b: "file:///${PROJECT_ROOT}/b" });
    expect(document).toHaveProperty("build-system.build-backend", "poetry.core.masonry.api");
    expect(document.project).toEqual({
      name: "demo",
      version: "3",
      "requires-python": ">=3.9",
      dependencies: ["a (>=1)", "b"],
    });
  });

  test("the placeholders of init give way, and a build script keeps Poetry as the backend", async () => {
    const poetry = `[tool.poetry]\nname = "demo"\nversion = "3"\nbuild = "build.py"\n[tool.poetry.dependencies]\na = "*"
[build-system]\nrequires = ["poetry-core"]\nbuild-backend = "poetry.core.masonry.api"\n`;
    const box = createSandbox({ files: { "pyproject.toml": poetry } });
    await box.ok("init", "-n", "--no-git");
    expect((await box.ok("import", "--backend=pdm-backend", "pyproject.toml")).stderr).toContain(
      "Poetry stays the backend",
    );
    expect(box.toml("pyproject.toml")).toMatchObject({
      project: { name: "demo", version: "3", dependencies: ["a"] },
      "build-system": { requires: ["poetry-core"] },
      tool: { pdm: { distribution: true } },
    });
  });

  test("develop, an optional group and a primary source keep their meaning, and the backend stays", async () => {
    const index = await startIndex(["lib", "a", "b"].map((name) => ({ name, version: "9.0" })));
    const own = await startIndex(["a", "b"].map((name) => ({ name, version: "1.0" })));
    const poetry = `[tool.poetry]\npackage-mode = false
[tool.poetry.dependencies]\npython = "^3.9"\nlib = {path = "lib", develop = true}
[tool.poetry.group.test.dependencies]\na = "*"
[tool.poetry.group.docs]\noptional = true\ndependencies = {b = "*"}
[[tool.poetry.source]]\nname = "own"\nurl = "${own.url}"
[build-system]\nrequires = ["poetry-core"]\nbuild-backend = "poetry.core.masonry.api"`;
    const box = createSandbox({
      index,
      files: { "pyproject.toml": poetry, ...sourceTree({ name: "lib", version: "1.0" }, "lib") },
    });
    await box.ok("import", "pyproject.toml");
    expect(box.toml("pyproject.toml")).toHaveProperty("build-system.requires", ["poetry-core"]);
    expect((await box.ok("install")).stderr).not.toContain("warning");
    expect(box.lock().package).toMatchObject([
      { version: "1.0" },
      { version: "1.0" },
      { name: "lib", editable: true },
    ]);
    expect(await box.installed()).toEqual({ a: "1.0", lib: "1.0" });
  });

  test("extras that take a package from different sources become conflicts", async () => {
    const source = (name: string): string =>
      `[[tool.poetry.source]]\nname = "${name}"\nurl = "https://example.org/${name}"\npriority = "explicit"\n`;
    const poetry = `[tool.poetry]\npackage-mode = false\nextras = {cpu = ["torch"], cuda = ["torch"]}
[tool.poetry.dependencies]\npython = "^3.9"\ntorch = [
  {version = "2.0", optional = true, source = "pt-cpu", markers = "extra == 'cpu' and extra != 'cuda'"},
  {version = "2.1", optional = true, source = "pt-cuda", markers = "extra == 'cuda' and os_name == 'posix'"},
]\n${source("pt-cpu")}${source("pt-cuda")}`;
    const box = createSandbox({ files: { "pyproject.toml": poetry } });
    await box.ok("import", "pyproject.toml");
    const document = box.toml("pyproject.toml");
    expect(document).toHaveProperty("project.optional-dependencies", {
      cpu: ["torch==2.0"],
      cuda: ['torch==2.1; os_name == "posix"'],
    });
    expect(document).toHaveProperty("tool.pdm.resolution", {
      conflicts: [["cpu", "cuda"]],
      sources: {
        torch: [
          { source: "pt-cpu", group: "cpu" },
          { source: "pt-cuda", group: "cuda", marker: 'os_name == "posix"' },
        ],
      },
    });
  });

  test("a bad constraint is named by its line", async () => {
    const box = createSandbox({ files: { "pyproject.toml": '[tool.poetry.dependencies]\na = "latest"\n' } });
    expect((await box.tpdm("import", "pyproject.toml")).stderr).toContain(
      "pyproject.toml:2:1: tool.poetry.dependencies.a is not",
    );
  });
});

test.each([
  '[tool.flit.metadata]\nmodule = "demo"\nrequires = ["a (>=1)"]',
  '[project]\nname = "demo"\ndynamic = ["version", "description"]\ndependencies = ["a>=1"]\n[tool.flit.module]\nname = "demo"',
])("flit takes the version and summary from the module: %j", async (text) => {
  const code = '# note\n"""Does things.\n\nMore."""\n__version__ = "4.5"\n';
  const files = { "pyproject.toml": `${text}\n[tool.flit.sdist]\ninclude = ["docs"]\n`, "src/demo.py": code };
  expect((await imported(files, "pyproject.toml")).document).toMatchObject({
    project: { name: "demo", version: "4.5", description: "Does things.", dependencies: ["a>=1"] },
    "build-system": PDM_BACKEND,
    tool: { pdm: { build: { includes: ["src/demo.py"], "source-includes": ["docs"] } } },
  });
});

describe("setuptools", () => {
  test("setup.py is run, and adds to setup.cfg", async () => {
    const files = {
      "setup.cfg":
        "[metadata]\nversion = attr: demo.VERSION\nauthor = Jo\n[options]\npackage_dir =\n  =src\n",
      "src/demo/__init__.py": "import absent\nVERSION = (1, 5)\n",
      "setup.py": `from setuptools import find_packages, setup
from setuptools.command.test import test
print("noise")
setup(name="de" + "mo", packages=find_packages("src"), install_requires=["a>=1  # why"], keywords="x, y",
      extras_require={":os_name == 'nt'": ["b"], "x": "c\\nd"}, entry_points={"console_scripts": ["go = demo:go"]})`,
    };
    expect((await imported(files, "setup.py")).document).toMatchObject({
      project: {
        name: "demo",
        version: "1.5",
        authors: [{ name: "Jo" }],
        keywords: ["x", "y"],
        dependencies: ["a>=1", 'b; os_name == "nt"'],
        "optional-dependencies": { x: ["c", "d"] },
        scripts: { go: "demo:go" },
      },
      "build-system": PDM_BACKEND,
      tool: { pdm: { build: { "package-dir": "src", includes: ["src/demo"] } } },
    });
  });

  test("setup.cfg alone, in UTF-16; a fault that it brings along is pointed out", async () => {
    const text = '\ufeff[metadata]\nname = "demo"  # ours\nversion = next\nauthor = Zoë\n';
    const box = createSandbox({ files: { "setup.cfg": Buffer.from(text, "utf16le") } });
    expect((await box.ok("import", "setup.cfg")).stderr).toContain(
      "pyproject.toml:3: project.version is not a valid version",
    );
    expect(box.toml("pyproject.toml")).toMatchObject({
      project: { name: "demo", authors: [{ name: "Zoë" }] },
    });
  });

  test("a C extension keeps setuptools", async () => {
    const script =
      'from setuptools import Extension, setup\nsetup(name="a", version="1", ext_modules=[Extension("a", ["a.c"])])';
    const { document, stderr } = await imported({ "setup.py": script }, "setup.py");
    expect(document["build-system"]).toMatchObject({ "build-backend": "setuptools.build_meta" });
    expect(stderr).toContain("still needs setup.py for ext_modules");
  });

  test("a script that fails shows why", async () => {
    const box = createSandbox({ files: { "setup.py": "import absent_module" } });
    expect((await box.tpdm("import", "setup.py")).stderr).toContain(
      "hint: install what provides absent_module",
    );
    expect(box.exists("pyproject.toml")).toBe(false);
  });
});

test.each([
  ["poetry.lock", '[[package]]\nname = "a"\nversion = "1.0"\n[[package]]\nname = "b"\nversion = "1.0"\n'],
  [
    "uv.lock",
    ["a", "b"]
      .map((name) => `[[package]]\nname = "${name}"\nversion = "1.0"\nsource = {registry = "x"}\n`)
      .join(""),
  ],
  ["Pipfile.lock", JSON.stringify({ default: { a: { version: "==1.0" }, b: { version: "==1.0" } } })],
])("the first lock keeps the versions in %s", async (file, text) => {
  const index = await startIndex(
    ["1.0", "2.0"].flatMap((version) => [
      { name: "a", version, requires: ["b"] },
      { name: "b", version },
      { name: "c", version },
    ]),
  );
  const box = createSandbox({ index, files: { [file]: text, "r.txt": "a\nc" } });
  expect((await box.ok("import", "r.txt")).stderr).toContain(`will keep the versions in ${file}`);
  await box.ok("lock");
  expect(box.locked()).toEqual({ a: "1.0", b: "1.0", c: "2.0" });
});
