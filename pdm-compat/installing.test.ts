import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { WORKLOADS } from "../test/bench/workloads.js";
import { SITE, snapshot } from "../test/helpers/disks.js";
import { startIndex } from "../test/helpers/index-server.js";
import { venvProgram } from "../test/helpers/machine.js";
import { type Files, tarball } from "../test/helpers/packages.js";
import {
  createSandbox,
  pyproject,
  type Sandbox,
  succeeded,
  temporaryFolder,
} from "../test/helpers/sandbox.js";
import { project } from "../test/helpers/synced.js";
import { pdm, peerPython, uv } from "./peers.js";

const env = { PDM_CACHE_DIR: temporaryFolder() };

async function pip(box: Sandbox, ...args: string[]): Promise<void> {
  succeeded(
    await peerPython(box, "-m", "pip", "-q", "--python", venvProgram(box.path(".venv"), "python"), ...args),
  );
}

/** The venv's files. Of a launcher only the name and the mode count, and the bookkeeping is left out. */
function contents(box: Sandbox): Record<string, string> {
  const isLauncher = (path: string): boolean =>
    /^bin\//.test(path) &&
    /^import sys\nfrom \S+ import \w+\nif __name__ == .__main__.:\n +(if )?sys\.argv\[0\]/m.test(
      box.read(`.venv/${path}`),
    );
  const bookkeeping =
    /\.dist-info\/(RECORD|INSTALLER|REQUESTED|direct_url\.json|tpdm_provenance\.json)$|^\.tpdm-sync\.json$/;
  return Object.fromEntries(
    Object.entries(snapshot(box.path(".venv")))
      .filter(([path, state]) => state !== "folder" && !bookkeeping.test(path))
      .map(([path, state]) => [path, state.endsWith(" x") && isLauncher(path) ? "launcher" : state]),
  );
}

test.for(["jupyter", "data"])("the %s workload gets the files that pip gives it", async (name) => {
  const files = { "pyproject.toml": readFileSync(join(WORKLOADS, name, "pyproject.toml")) };
  const box = createSandbox({ index: "pypi", files, env });
  await box.ok("install", "--no-self");
  const ours = contents(box);
  expect(Object.keys(ours).length).toBeGreaterThan(5000);

  await box.ok("export", "-o", "requirements.txt");
  await box.ok("venv", "create", "--force");
  await pip(box, "install", "--no-compile", "--no-deps", "--require-hashes", "-r", "requirements.txt");
  const theirs = contents(box);
  const paths = new Set([...Object.keys(ours), ...Object.keys(theirs)]);
  expect([...paths].filter((path) => ours[path] !== theirs[path])).toEqual([]);
  expect((await box.ok("sync", "--no-self")).stderr).toContain("up to date");
});

describe("beside other installers", async () => {
  const index = await startIndex(
    ["1.0", "2.0"].map((version) => ({
      name: "a",
      version,
      files: { "a/__init__.py": "", [`a/v${version[0]}/x.py`]: "" },
      scripts: { [`a${version[0]}`]: "a:main" },
      data: { [`data/share/${version}.txt`]: "", "scripts/plain": "#!python\n" },
    })),
  );

  test("pip uninstalls what tpdm installed", async () => {
    const box = project(index, []);
    await box.ok("install");
    const empty = contents(box);
    await box.ok("add", "a");
    await pip(box, "uninstall", "-y", "a");
    expect(contents(box)).toEqual(empty);
  });

  test.each([
    ["pip", (box: Sandbox) => pip(box, "install", "a==1.0")],
    ["uv", async (box: Sandbox) => succeeded(await uv(box, "pip", "install", "a==1.0"))],
    ["PDM", async (box: Sandbox) => succeeded(await pdm(box, "sync"))],
  ])("tpdm takes over what %s installed", async (_, install) => {
    const box = project(index, ["a==2.0"]);
    await box.ok("install");
    const clean = snapshot(box.path(SITE));
    await box.ok("remove", "a");
    await box.ok("add", "a==1.0", "--no-sync");
    await install(box);
    expect((await box.ok("sync")).stderr).toContain("up to date");
    await box.ok("add", "a==2.0");
    expect(snapshot(box.path(SITE))).toEqual(clean);
    expect([".venv/bin/a1", ".venv/share/1.0.txt"].filter((path) => box.exists(path))).toEqual([]);
  });
});

const PROJECT =
  '[project]\nname = "demo"\nversion = "1.0"\ndescription = "x"\nscripts = { demo = "demo:main" }\n';
const MODULE = { "demo/__init__.py": "def main():\n    print(__file__)\n" };

function builtBy(requirement: string, backend: string, rest = ""): Files {
  const system = `[build-system]\nrequires = ["${requirement}"]\nbuild-backend = "${backend}"\n`;
  return { "pyproject.toml": `${PROJECT}${system}${rest}` };
}

test.each([
  ["setuptools", builtBy("setuptools", "setuptools.build_meta")],
  ["hatchling", builtBy("hatchling", "hatchling.build")],
  [
    "hatchling with import hooks",
    builtBy("hatchling", "hatchling.build", "[tool.hatch.build]\ndev-mode-exact = true\n"),
  ],
  ["flit", builtBy("flit_core", "flit_core.buildapi")],
  ["pdm-backend", builtBy("pdm-backend", "pdm.backend")],
  ["poetry-core", builtBy("poetry-core", "poetry.core.masonry.api")],
  ["whey", builtBy("whey", "whey")],
  [
    "a bare setup.py",
    {
      "setup.py": `from setuptools import setup
setup(name="demo", version="1.0", packages=["demo"], entry_points={"console_scripts": ["demo = demo:main"]})`,
    },
  ],
])("a project built by %s installs as editable and not", async (_, tree) => {
  const app = pyproject(
    { name: "app", "requires-python": ">=3.10" },
    '[dependency-groups]\ndev = ["-e demo @ file:///${PROJECT_ROOT}/lib"]\n',
  );
  const box = createSandbox({ index: "pypi", env, files: { "pyproject.toml": app } });
  for (const [path, content] of Object.entries({ ...tree, ...MODULE })) box.write(`lib/${path}`, content);
  const place = async (): Promise<string> =>
    succeeded(await box.run(venvProgram(box.path(".venv"), "demo"))).stdout.trim();
  await box.ok("install");
  expect(await place()).toBe(box.path("lib/demo/__init__.py"));
  expect((await box.ok("sync", "--clean")).stderr).toContain("up to date");
  await box.ok("sync", "--no-editable");
  expect(await place()).toBe(box.path(SITE, "demo/__init__.py"));
});

test("an sdist with a C extension installs, and a missing compiler or header gets its hint", async () => {
  const sdist = (header: string): Buffer =>
    tarball({
      "fast-1.0/PKG-INFO": "Metadata-Version: 2.2\nName: fast\nVersion: 1.0\n",
      "fast-1.0/setup.py": `from setuptools import Extension, setup
setup(name="fast", version="1.0", ext_modules=[Extension("fast", ["fast.c"])])`,
      "fast-1.0/fast.c": `#include <${header}>
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "fast", "from C", -1, NULL};
PyMODINIT_FUNC PyInit_fast(void) { return PyModule_Create(&module); }`,
    });
  const files = { "pyproject.toml": pyproject(), "fast-1.0.tar.gz": sdist("absent.h") };
  const box = createSandbox({ index: "pypi", env, files });
  const add = ["add", "./fast-1.0.tar.gz"];
  expect((await box.tpdm(...add)).stderr).toContain("hint: the header absent.h is missing");
  box.write("fast-1.0.tar.gz", sdist("Python.h"));
  expect((await box.tpdm(...add, { env: { CC: "absent-gcc" } })).stderr).toContain(
    "hint: a C compiler is missing",
  );
  await box.ok(...add);
  expect(await box.python("import fast; print(fast.__doc__)")).toBe("from C");
});
