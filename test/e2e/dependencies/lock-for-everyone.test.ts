import { expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { BACKEND_FILES, BUILD_SYSTEM, sourceTree } from "../../helpers/packages.js";
import { LINUX, MAC, WINDOWS } from "../../helpers/pytorch-layout.js";
import { createSandbox, pyproject, succeeded } from "../../helpers/sandbox.js";

const unbuildable = { version: "1.0", tags: [], sdist: "dynamic", requires: ["other"] };
const index = await startIndex([
  { name: "other", version: "1.0" },
  { name: "other", version: "2.0" },
  { name: "tensor", version: "2.0+cpu", tags: [LINUX[0], ...WINDOWS] },
  { name: "tensor", version: "2.0", tags: [LINUX[1], ...MAC] },
  { name: "engine", version: "1.0", tags: LINUX, requires: ["kernels"] },
  { name: "engine", version: "1.0", tags: WINDOWS },
  { name: "kernels", version: "1.0", tags: LINUX },
  { name: "gui", version: "1.2", tags: [...LINUX, ...MAC, ...WINDOWS] },
  { name: "gui", version: "1.9", tags: ["py3-none-plan9_amd64"] },
  { name: "capped", version: "1.0", requiresPython: ">=3.8,<3.99" },
  { name: "usual", version: "1.0", requiresPython: ">=3.8,!=3.99.1,<4" },
  { name: "old", version: "1.0", requires: ["other (>dev)"] },
  { name: "strict", version: "1.0", requires: ["other<2", "absent"] },
  { name: "loose", version: "1.0", requires: ["other"] },
  { name: "bridge", ...unbuildable, build: { onBuild: "import os; os.environ['HAS_SDK']" } },
]);
const project = (dependencies, rest = "", files = {}) =>
  createSandbox({ index, files: { "pyproject.toml": pyproject({ dependencies }, rest), ...files } });
const entries = (box) => box.lock().package.map(({ name, version, marker }) => [name, version, marker]);

test.each([[["tensor"]], [["tensor==2.0"]]])(
  "%s locks each build for the platforms that it has files for",
  async (lines) => {
    const box = project(lines);
    await box.ok("lock");
    const first = box.read("pdm.lock");
    const got = [];
    for (const platform of ["linux", "manylinux_2_28_aarch64", "macos", "windows"]) {
      await box.ok("sync", "--target", platform, "--platform", platform);
      got.push(
        box.exists(`${platform}/tensor-2.0+cpu.dist-info`),
        box.exists(`${platform}/tensor-2.0.dist-info`),
      );
    }
    expect(got).toEqual([true, false, false, true, false, true, true, false]);
    await box.ok("lock", "--refresh");
    expect(box.read("pdm.lock")).toBe(first);
  },
);

test("a label that is pinned for one platform leaves the others the plain build", async () => {
  const box = project(['tensor==2.0+cpu; sys_platform == "win32"', 'tensor==2.0; sys_platform == "darwin"']);
  await box.ok("lock");
  expect(entries(box)).toEqual([
    ["tensor", "2.0", 'sys_platform == "darwin"'],
    ["tensor", "2.0+cpu", 'sys_platform == "win32"'],
  ]);
});

test.each([
  ["windows", "linux"],
  ["linux", "windows"],
])("an unrelated add keeps what %s and %s each need", async (first, second) => {
  const box = project(["engine"]);
  await box.ok("lock", "--platform", first);
  await box.ok("lock", "--platform", second, "--append");
  const before = entries(box);
  expect(before).toContainEqual(["kernels", "1.0", expect.stringMatching(/linux|win32/)]);
  await box.ok("add", "other", "--no-sync");
  expect(entries(box).filter(([name]) => name !== "other")).toEqual(before);
  expect((await box.ok("why", "kernels")).stdout).toContain("engine");
});

test("a release without a file for this machine names the newest that has one", async () => {
  const { code, stderr } = await project([]).tpdm("add", "gui");
  expect([code, stderr]).toEqual([1, expect.stringContaining('tpdm add "gui<=1.2"')]);
});

test("an upper bound on Python earns a warning, unless it excludes no minor version of Python 3", async () => {
  const { stderr } = await project(["capped", "usual"]).ok("lock");
  expect(stderr.match(/warning.*/g)).toEqual([
    expect.stringMatching(/capped 1.0 requires Python .*also supports Python 3.99/),
  ]);
  const silenced = project(["capped"]);
  silenced.write(
    "pyproject.toml",
    silenced.read("pyproject.toml").replace("distribution = false", '$&\nignore_package_warnings = ["cap*"]'),
  );
  expect((await silenced.ok("lock")).stderr).not.toContain("warning");
});

test("a bound on a bare dev version is repaired", async () => {
  const box = project(["old"]);
  await box.ok("lock");
  expect(box.locked()).toEqual({ old: "1.0", other: "2.0" });
});

test("an sdist for another machine is locked with a warning, and its requirements are filled in where it builds", async () => {
  const box = project(['bridge; platform_machine == "z80"']);
  expect((await box.ok("install")).stderr).toContain("its requirements are unknown");
  expect(box.locked()).toEqual({ bridge: "1.0" });

  box.write("pdm.lock", box.read("pdm.lock").replace(/^marker = .*\n/m, ""));
  box.env.HAS_SDK = "1";
  expect((await box.ok("sync")).stderr).toContain("bridge was locked on a machine that could not build it");
  await box.ok("lock", "--update-reuse");
  expect([box.locked(), box.read("pdm.lock").includes("tool.tpdm")]).toEqual([
    { bridge: "1.0", other: "2.0" },
    false,
  ]);

  expect((await project(["bridge"]).tpdm("lock")).code).toBe(1);
});

test("declared metadata spares the build, and a change to it is followed", async () => {
  const declare = (line) =>
    `[[tool.pdm.resolution.metadata]]\nname = "bridge"\nrequires-dist = ["${line}"]\n`;
  const box = project(["bridge"], declare("other<2"));
  await box.ok("lock");
  expect(box.locked()).toEqual({ bridge: "1.0", other: "1.0" });
  box.write("pyproject.toml", box.read("pyproject.toml").replace("other<2", "usual"));
  await box.ok("lock", "--update-reuse");
  expect(box.locked()).toEqual({ bridge: "1.0", usual: "1.0" });

  const tree = sourceTree({ name: "bridge", ...unbuildable, build: { onBuild: "1 / 0" } }, "lib");
  const local = project(
    ["bridge @ file:///${PROJECT_ROOT}/lib"],
    `${declare("usual")}version = "1.0"\n`,
    tree,
  );
  await local.ok("lock");
  await local.ok("lock", "--check");
  expect(local.locked()).toEqual({ bridge: "1.0", usual: "1.0" });
});

test("overrides and excludes for one parent leave the others alone", async () => {
  const rules =
    '[tool.pdm.resolution.packages.strict]\nexcludes = ["absent"]\noverrides = { other = ">=1" }\n';
  const box = project(["strict"], rules);
  await box.ok("install");
  expect(await box.installed()).toEqual({ strict: "1.0", other: "2.0" });

  const shared = project(
    ["strict", "loose"],
    '[tool.pdm.resolution.packages.strict]\nexcludes = ["absent", "other"]\n',
  );
  await shared.ok("install");
  expect(await shared.installed()).toEqual({ strict: "1.0", loose: "1.0", other: "2.0" });
  const elsewhere = project(["strict"], rules.replace("packages.strict", "packages.loose"));
  expect((await elsewhere.tpdm("lock")).code).toBe(1);
});

async function commit(box, folder) {
  const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.org"];
  for (const words of [
    ["init", "-q"],
    ["add", "."],
    [...identity, "commit", "-qm", "Start"],
  ])
    succeeded(await box.run("git", ...words, { cwd: folder }));
  return `git+file://localhost${box.path(folder)}`;
}

/** A package whose backend expands variables in its requirements, as pdm-backend and hatchling do. */
function expanding(folder, line) {
  const expand = `import os, pathlib
_plain = _describe_project
def _describe_project():
    found = _plain()
    text = found["distInfo"]["METADATA"] + "Requires-Dist: ${line}\\n"
    found["distInfo"]["METADATA"] = os.path.expandvars(text.replace("file:///\${PROJECT_ROOT}", pathlib.Path.cwd().as_uri()))
    return found`;
  return {
    [`${folder}/pyproject.toml`]: `${BUILD_SYSTEM}[project]\nname = "front"\nversion = "1.0"\ndynamic = ["dependencies"]\n[tool.tiny]\nrequires = ["${line}"]\n`,
    [`${folder}/tiny_backend.py`]: `${BACKEND_FILES["tiny_backend.py"]}\n${expand}\n`,
    [`${folder}/src/front/__init__.py`]: "",
  };
}

const SIBLING = "core @ file:///${PROJECT_ROOT}/../core";

test.each([
  ["static", sourceTree({ name: "front", version: "1.0", requires: [SIBLING] }, "../repo/front")],
  ["built", expanding("../repo/front", SIBLING)],
])("a path in a git package's %s metadata means its own repository", async (_, front) => {
  const box = project([], "", { ...front, ...sourceTree({ name: "core", version: "1.0" }, "../repo/core") });
  box.write(sourceTree({ name: "core", version: "6.6" }, "../core"));
  await box.ok("add", "--no-sync", `front @ ${await commit(box, "../repo")}#subdirectory=front`);
  await box.ok("cache", "clear");
  await box.ok("sync");
  expect(await box.installed()).toEqual({ front: "1.0", core: "1.0" });
});

test("a variable that a backend expands in a URL stays a variable in the lockfile", async () => {
  const { url } = index.file("other-1.0-py3-none-any.whl");
  const box = project(
    ["front @ file:///${PROJECT_ROOT}/front"],
    "",
    expanding("front", `other @ ${url}?key=\${TOKEN}`),
  );
  box.env.TOKEN = "made-up-value";
  await box.ok("install");
  expect(box.read("pdm.lock")).toContain("?key=${TOKEN}");
  expect(box.read("pdm.lock")).not.toContain("made-up-value");
  await box.ok("install", "--check");
});

test("built metadata is not reused under other compiler variables or config settings", async () => {
  const onBuild = "import os; assert not settings and 'CMAKE_ARGS' not in os.environ";
  await index.add({ name: "steered", ...unbuildable, build: { onBuild } });
  const box = project(["steered"]);
  await box.ok("lock");
  const variable = await box.tpdm("lock", { env: { CMAKE_ARGS: "-DGPU=on" } });
  const setting = await box.tpdm("lock", "-C", "gpu=on");
  for (const { code, stderr } of [variable, setting])
    expect([code, stderr]).toEqual([1, expect.stringContaining("AssertionError")]);
  await box.ok("lock", "--offline");
});
