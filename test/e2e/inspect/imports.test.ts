import { expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { type Files, type Release, sourceTree } from "../../helpers/packages.js";
import { type Arguments, createSandbox, pyproject, type Sandbox } from "../../helpers/sandbox.js";

const release = (name: string, rest: Partial<Release> = {}): Release => ({ name, version: "1.0", ...rest });
const plugin = (name: string, group: string): Release =>
  release(name, {
    files: { [`${name}.py`]: "", [`${name}-1.0.dist-info/entry_points.txt`]: `[${group}]\nx = ${name}\n` },
  });

const RELEASES = [
  release("web", { requires: ["wire"], extras: { sql: ["driver"], test: ["idle"] } }),
  ...["wire", "idle", "driver", "tester", "widgets", "pyfar"].map((name) => release(name)),
  release("Py-Other-Name", { files: { "yml/__init__.py": "" } }),
  release("cloud-store", { files: { "cloud/store/__init__.py": "" }, requires: ["cloud-core"] }),
  release("cloud-core", { files: { "cloud/core.py": "" } }),
  release("cloud-queue", { files: { "cloud/queue/__init__.py": "" } }),
  release("types-web", { files: { "web-stubs/__init__.pyi": "" } }),
  release("alias", { files: {}, requires: ["widgets"] }),
  release("server", { scripts: { serve: "server:main" } }),
  release("linter", { scripts: { lint: "linter:main" } }),
  plugin("addon", "web.plugins"),
  plugin("stray", "elsewhere"),
];

async function installed(files: Files): Promise<Sandbox> {
  const box = createSandbox({ index: await startIndex(RELEASES), files });
  await box.ok("install");
  return box;
}

async function findings(box: Sandbox, ...args: Arguments): Promise<string[]> {
  const { stdout, stderr, code } = await box.tpdm("check", "--imports", "--json", ...args);
  expect(stderr).toMatch(/^Checked/);
  const found = JSON.parse(stdout) as Record<string, string>[];
  expect(code).toBe(found.some(({ severity }) => severity === "error") ? 1 : 0);
  return found.map((f) => `${f.severity} ${f.rule} ${f.package ?? f.module} ${f.file}:${f.line}`);
}

test("each kind of mismatch is reported with its file and line", async () => {
  const box = await installed({
    "pyproject.toml": `[project]
name = "demo"
version = "1"
dependencies = [
  "web",
  "idle",
  "Py-Other-Name",
]
[dependency-groups]
dev = ["tester"]
[tool.pdm]
distribution = false
`,
    "app/__init__.py":
      "import os, web, yml\nimport wire\nfrom tester import x\nimport nowhere\nfrom . import a\nimport app.b\n",
    "tests/test_app.py": "import tester, helper\n",
    "tests/helper.py": "",
    "end_to_end_tests/flows.py": "import tester\n",
    ".gitignore": "generated/\n",
    "generated/x.py": "import idle",
    "script.py": '# /// script\n# dependencies = ["far"]\n# ///\nimport far\n',
  });
  expect(await findings(box)).toEqual([
    "error transitive wire app/__init__.py:2",
    "error dev-only tester app/__init__.py:3",
    "error missing nowhere app/__init__.py:4",
    "error unused idle pyproject.toml:6",
  ]);
  expect((await box.tpdm("check", "--imports")).stdout).toContain(
    "error: app/__init__.py:2:1: wire is installed only because web needs it\nhint: run `tpdm add wire`",
  );

  const declared = box.read("pyproject.toml");
  box.write(
    "pyproject.toml",
    `${declared}[tool.tpdm.imports]\nignore = ["Idle", "nowhere", "wire"]\ndev = ["app/"]\n`,
  );
  expect(await findings(box)).toEqual([
    "warning unused web pyproject.toml:5",
    "warning unused py-other-name pyproject.toml:7",
  ]);
  box.write("pyproject.toml", `${declared}[tool.tpdm.imports]\nignor = []\n`);
  expect((await box.tpdm("check", "--imports")).stderr).toContain('did you mean "ignore"?');
});

test("guards decide whether an undeclared import is an error", async () => {
  const box = await installed({
    "pyproject.toml": pyproject({ dependencies: ["idle"] }),
    "main.py": `import contextlib, importlib, sys, typing as t
if t.TYPE_CHECKING:
    import a, idle
else:
    import b
try:
    import c
except ImportError:
    import d
try:
    import e
except ImportError:
    raise SystemExit("install e")
with contextlib.suppress(ModuleNotFoundError):
    import f
if sys.platform == "win32":
    import g, winreg
importlib.import_module("h")
try:
    import i
except KeyError:
    pass
`,
    "broken.py": "\ndef (",
    "latin.py": Buffer.from("# coding: latin-1\r\nx = '\xe9'\r\nimport j\r\n", "latin1"),
    "study.ipynb": JSON.stringify(
      { cells: [{ cell_type: "code", source: ["%time 1\n", "import k"] }] },
      null,
      1,
    ),
  });
  expect(await findings(box)).toEqual([
    "error unchecked undefined broken.py:2",
    "error missing j latin.py:3",
    "error missing b main.py:5",
    "warning missing d main.py:9",
    "error missing e main.py:11",
    "warning missing g main.py:17",
    "error missing h main.py:18",
    "error missing i main.py:20",
    "error missing k study.ipynb:7",
  ]);
});

test("packages that share a namespace are told apart", async () => {
  const box = await installed({
    "pyproject.toml": pyproject({ dependencies: ["cloud-store", "cloud-queue"] }),
    "main.py": "from cloud import store\nimport cloud.core\nfrom cloud import absent\nimport cloud.mine\n",
    "cloud/mine.py": "",
  });
  expect(await findings(box)).toEqual([
    "error transitive cloud-core main.py:2",
    "error missing cloud.absent main.py:3",
    "error unused cloud-queue pyproject.toml:5",
  ]);
});

test("commands, plugins, drivers, stubs and settings are uses too", async () => {
  const dependencies = [
    "web",
    "driver",
    "addon",
    "stray",
    "server",
    "types-web",
    "alias",
    "idle",
    "pyfar; os_name == 'x'",
  ];
  const box = await installed({
    "pyproject.toml": pyproject({ dependencies }, '[dependency-groups]\ndev = ["linter"]\n'),
    "main.py": 'import web, widgets, far\nINSTALLED_APPS = ["idle"]\n',
  });
  expect(await findings(box)).toEqual([
    "warning unused stray pyproject.toml:5",
    "warning unused server pyproject.toml:5",
  ]);
  box.write("Procfile", "web: serve --port 80\n");
  expect(await findings(box)).toEqual(["warning unused stray pyproject.toml:5"]);
});

test("each member of a workspace answers for its own imports", async () => {
  const member = (name: string, requires: string[], code: string): Files =>
    sourceTree(release(name, { requires, files: { [`${name}/__init__.py`]: code } }), `packages/${name}`);
  const box = await installed({
    "pyproject.toml": pyproject(
      {},
      '[tool.pdm.workspace]\nmembers = ["packages/*"]\n[dependency-groups]\ndev = ["tester"]\n',
    ),
    "main.py": "import one, two\n",
    ...member("one", ["idle"], "import idle\n"),
    ...member("two", [], "import one\nimport idle\n"),
    "packages/two/tests/test_two.py": "import tester, two\n",
  });
  const expected = (base: string): string[] => [
    `error missing one ${base}src/two/__init__.py:1`,
    `error missing idle ${base}src/two/__init__.py:2`,
  ];
  expect(await findings(box)).toEqual(expected("packages/two/"));
  expect(await findings(box, { cwd: "packages/two" })).toEqual(expected(""));
  expect(await findings(box, "packages/one")).toEqual([]);

  const hints = async (...args: Arguments): Promise<string> =>
    (await box.tpdm("check", "--imports", ...args)).stdout;
  expect(await hints({ cwd: "packages/two/src" })).toContain("run `tpdm add idle`");
  expect(await hints()).toContain("run `tpdm add -p packages/two idle`");
  await box.ok("add", "-p", "packages/two", "idle");
  expect(await findings(box)).toEqual(expected("packages/two/").slice(0, 1));
});

test("without an environment there is no answer", async () => {
  const box = createSandbox({ files: { "pyproject.toml": pyproject() } });
  expect(await box.tpdm("check", "--imports")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("tpdm install"),
  });
});
