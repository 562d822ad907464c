import { join } from "node:path";
import { expect, test } from "vitest";
import { listFolder } from "../../../src/support/files.js";
import { CACHE, SITE } from "../../helpers/disks.js";
import { startIndex } from "../../helpers/index-server.js";
import {
  type BuildOptions,
  buildSdist,
  buildWheel,
  type Release,
  sourceTree,
  TINY_BACKEND,
  tarball,
} from "../../helpers/packages.js";
import { pyproject, type Sandbox } from "../../helpers/sandbox.js";
import { project, refusal } from "../../helpers/synced.js";

const source = (name: string, build: BuildOptions = {}): Release => ({
  name,
  version: "1.0",
  tags: [],
  sdist: "static",
  build,
});
const index = await startIndex([
  TINY_BACKEND,
  { name: "tool", version: "1.0", scripts: { tool: "tool:main" } },
  { name: "editables", version: "0.5" },
  source("plain"),
  source("isolated", {
    backend: "index",
    hookRequires: ["tool"],
    onBuild: `import importlib.util, subprocess
assert importlib.util.find_spec("editables") is None
if hook == "build_wheel": subprocess.check_call(["tool"])`,
  }),
  source("undeclared", { onBuild: "import tool" }),
  source("hen", { requires: ["egg"] }),
  source("egg", { requires: ["hen"] }),
  source("farm", { requires: ["hen"] }),
]);

/** Returns a function that gives the builds since it was last called. */
function watchBuilds(box: Sandbox): () => unknown[] {
  const log = join(box.root, "builds.log");
  box.env.TINY_BACKEND_LOG = log;
  return () => {
    const lines = box.exists(log) ? box.read(log).trim().split("\n") : [];
    box.remove(log);
    return lines
      .map((line): { hook: string; settings: unknown } => JSON.parse(line))
      .filter(({ hook }) => hook.startsWith("build_"))
      .map(({ hook, settings }) => (settings ? [hook, settings] : hook));
  };
}

test("a built wheel is cached by its source and settings, and built again if it is damaged", async () => {
  const box = project(index, ["plain"]);
  const builds = watchBuilds(box);
  await box.ok("install");
  await box.ok("sync", "-r");
  expect(builds()).toEqual(["build_wheel"]);
  for (let i = 0; i < 2; i++) await box.ok("sync", "-r", "-C", "a=1", "-C", "a=2", "--config-setting", "b");
  expect(builds()).toEqual([["build_wheel", { a: ["1", "2"], b: "" }]]);

  for (const name of listFolder(box.path(CACHE, "built"))) box.write(join(CACHE, "built", name), "rubbish");
  await box.ok("sync", "-r");
  box.write(`${SITE}/plain/__init__.py`, "edited");
  for (const name of listFolder(box.path(CACHE, "wheels")))
    box.remove(join(CACHE, "wheels", name, "files/plain"));
  await box.ok("sync", "-r");
  expect(builds()).toEqual(["build_wheel", "build_wheel"]);
  expect(await box.python("import plain; plain.main()")).toBe("plain 1.0");
});

test("a build gets its requirements and their scripts, and nothing of the project's", async () => {
  const box = project(index, ["editables"]);
  await box.ok("install");
  await box.ok("add", "isolated", { env: { PYTHONPATH: box.path(SITE) } });
  expect(await box.installed()).toEqual({ editables: "0.5", isolated: "1.0" });
});

test("tables that only a package's own backend reads may hold anything", async () => {
  const text = `[build-system]
requires = []
build-backend = "tiny_backend"
backend-path = ["."]
[project]
name = "odd"
version = { use_scm = true }
[tool.pdm]
source = 3
[tool.tpdm]
build = "no table"
`;
  const files = { ...sourceTree(source("odd")), "pyproject.toml": text };
  const box = project(index, [], { "odd.tar.gz": tarball(files) });
  await box.ok("add", "./odd.tar.gz");
  expect(await box.installed()).toEqual({ odd: "1.0" });
});

test("a damaged build environment is made again", async () => {
  const box = project(index, ["isolated"]);
  await box.ok("install");
  const backend = `${SITE.replace(".venv/", "")}/tiny_backend.py`;
  for (const harm of [
    (root: string) => box.write(join(root, backend), "raise SystemExit(1)"),
    (root: string) => box.remove(join(root, "pyvenv.cfg")),
  ]) {
    const roots = listFolder(box.path(CACHE, "environments"));
    expect(roots).toHaveLength(2);
    for (const name of roots) harm(join(CACHE, "environments", name));
    box.remove(join(CACHE, "built"));
    await box.ok("sync", "-r");
  }
});

test("builds that need each other are an error, and no wait", async () => {
  const box = project(index, []);
  await box.ok("install");
  expect(await refusal(box, "add", "farm")).toContain("needs itself to be built (farm -> hen -> egg -> hen)");
});

test("--no-isolation builds with the packages of the same sync", async () => {
  const box = project(index, []);
  await box.ok("install");
  expect(await refusal(box, "add", "tool", "undeclared")).toMatch(
    /hint: the build imports tool.*--no-isolation/,
  );
  await box.ok("add", "tool", "undeclared", "--no-isolation");
  expect(await box.installed()).toEqual({ tool: "1.0", undeclared: "1.0" });
});

const EDITABLE = pyproject({}, '[dependency-groups]\ndev = ["-e lib @ file:///${PROJECT_ROOT}/lib"]\n');

test("a local package is built again when its metadata or its settings change, and only then", async () => {
  const lib = { name: "lib", version: "1.0" };
  const box = project(index, [], { "pyproject.toml": EDITABLE, ...sourceTree(lib, "lib") });
  const builds = watchBuilds(box);
  await box.ok("install");
  expect(builds()).toEqual(["build_editable"]);
  expect(JSON.parse(box.read(`${SITE}/lib-1.0.dist-info/direct_url.json`))).toEqual({
    url: `file://${box.path("lib")}`,
    dir_info: { editable: true },
  });

  box.write("lib/src/lib/__init__.py", "def main(): print('edited')");
  await box.ok("sync");
  box.remove(".venv");
  await box.ok("sync");
  expect([builds(), await box.python("import lib; lib.main()")]).toEqual([[], "edited"]);

  box.write(sourceTree({ ...lib, scripts: { hello: "lib:main" } }, "lib"));
  await box.ok("sync");
  expect([builds(), box.exists(".venv/bin/hello")]).toEqual([["build_editable"], true]);
  for (let i = 0; i < 2; i++) await box.ok("sync", "-C", "mode=strict");
  expect(builds()).toEqual([["build_editable", { mode: "strict" }]]);
});

test("an editable wheel gets the `editables` that it requires, and --clean spares it", async () => {
  const tree = sourceTree({ name: "lib", version: "1.0" }, "lib");
  const built = String(tree["lib/tiny.json"]).replace(
    "Version: 1.0\\n",
    "$&Requires-Dist: editables~=0.3\\n",
  );
  const box = project(index, [], { "pyproject.toml": EDITABLE, ...tree, "lib/tiny.json": built });
  await box.ok("install");
  await box.ok("sync", "--clean");
  expect([await box.installed(), box.locked()]).toEqual([{ editables: "0.5", lib: "1.0" }, { lib: "1.0" }]);
});

test("a backend without editable installs says what to do, and backend-path must stay inside", async () => {
  const tree = sourceTree({ name: "lib", version: "1.0" }, "lib");
  const box = project(index, [], {
    ...tree,
    "lib/tiny_backend.py": `${tree["lib/tiny_backend.py"]}\ndel build_editable\n`,
  });
  box.write("pyproject.toml", EDITABLE);
  expect((await box.tpdm("install")).stderr).toMatch(/no build_editable hook\nhint: pass --no-editable/);
  await box.ok("install", "--no-editable");
  box.write("lib/pyproject.toml", box.read("lib/pyproject.toml").replace('"."', '".."'));
  expect(await refusal(box, "sync", "--no-editable")).toContain("must stay inside the source tree");
});

test("archives install from URLs and paths, and direct_url.json has their hash but no login", async () => {
  const wheel = await buildWheel({ name: "near", version: "1.0" });
  const sdist = buildSdist(source("packed"));
  const { url, sha256 } = index.file("plain-1.0.tar.gz");
  const box = project(
    index,
    [
      `plain @ ${url.replace("//", "//me:secret@")}`,
      `near @ file:///\${PROJECT_ROOT}/${wheel.fileName}`,
      `packed @ file:///\${PROJECT_ROOT}/${sdist.fileName}`,
    ],
    { [wheel.fileName]: wheel.content, [sdist.fileName]: sdist.content },
  );
  await box.ok("lock");
  // PDM keeps a login in the lock.
  box.write("pdm.lock", box.read("pdm.lock").replace(url, url.replace("//", "//me:secret@")));
  await box.ok("sync");
  expect(await box.installed()).toEqual({ near: "1.0", packed: "1.0", plain: "1.0" });
  expect(JSON.parse(box.read(`${SITE}/plain-1.0.dist-info/direct_url.json`))).toEqual({
    url,
    archive_info: { hash: `sha256=${sha256}`, hashes: { sha256 } },
  });
  expect((await box.ok("sync")).stderr).toContain("up to date");

  const asked = index.requests.length;
  box.write("files/plain-1.0.tar.gz", index.file("plain-1.0.tar.gz").content);
  await box.ok("sync", "-r", "--no-cache", "--no-index", "--find-links", "files");
  expect(index.requests).toHaveLength(asked);

  box.write(
    wheel.fileName,
    (await buildWheel({ name: "near", version: "1.0", files: { "new.py": "" } })).content,
  );
  expect(await refusal(box, "sync", "-r", "--no-cache")).toContain(
    `${wheel.fileName} does not match its hash`,
  );
  await box.ok("lock");
  await box.ok("sync");
  await box.python("import new");
});
