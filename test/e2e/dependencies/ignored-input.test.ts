import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { buildWheel, type Files, sourceTree } from "../../helpers/packages.js";
import { createSandbox, pyproject, type Sandbox } from "../../helpers/sandbox.js";
import { refusal } from "../../helpers/synced.js";

const UTILS = sourceTree({ name: "utils", version: "1.0" }, "libs/utils");

async function project(text: string, files: Files = {}): Promise<Sandbox> {
  const index = await startIndex([
    { name: "utils", version: "9.0" },
    { name: "app", version: "1.0", requires: ["utils"] },
    { name: "a", version: "1.0" },
    { name: "b", version: "1.0" },
  ]);
  return createSandbox({ index, files: { ...UTILS, ...files, "pyproject.toml": text } });
}

describe("a name that another tool's table ties elsewhere", () => {
  const URL = 'url = "https://example.org/simple"';
  test.each([
    ["utils", '[tool.uv.sources]\nUtils = {path = "libs/utils"}', "tool.uv.sources.Utils ties utils"],
    ["app", '[tool.uv.workspace]\nmembers = ["libs/*"]', "tool.uv.workspace ties utils"],
    [
      "utils",
      `[tool.uv.sources]\nutils = {index = "own"}\n[[tool.uv.index]]\nname = "own"\n${URL}`,
      "the index own",
    ],
    ["utils", `[[tool.uv.index]]\n${URL}`, "tool.uv.index[0] names an index"],
    ["utils", '[tool.poetry.dependencies]\nutils = {path = "libs/utils"}', "tool.poetry.dependencies.utils"],
    ["utils", '[tool.poetry.group.x.dependencies]\nutils = {source = "own"}', "the index own"],
    ["utils", `[[tool.poetry.source]]\nname = "own"\n${URL}`, "tool.poetry.source[0] names an index"],
  ])("is not taken from the index: %s with %j", async (name, table, message) => {
    const said = await refusal(await project(pyproject({ dependencies: [name] }, table)), "lock");
    expect(said).toContain(message);
    expect(said).toContain("tpdm import pyproject.toml");
  });

  test("is found in a local package's table, and in the workspace above", async () => {
    const lib =
      '[project]\nname = "lib"\nversion = "1"\nrequires-python = ">=3.8"\ndependencies = ["utils"]\n';
    const box = await project(pyproject({ dependencies: ["lib @ file:///${PROJECT_ROOT}/libs/lib"] }), {
      "libs/lib/pyproject.toml": `${lib}[tool.uv.sources]\nutils = {path = "../utils"}`,
    });
    expect(await refusal(box, "lock")).toContain("tool.uv.sources.utils ties utils");
    box.write({
      "libs/lib/pyproject.toml": lib,
      "pyproject.toml": '[tool.uv.workspace]\nmembers = ["libs/*"]',
    });
    expect(await refusal(box, "lock", { cwd: "libs/lib" })).toContain("tool.uv.workspace ties utils");
  });

  test("is not exported as if it came from the index", async () => {
    const box = await project(
      pyproject({ dependencies: ["utils"] }, '[tool.uv.sources]\nutils = {path = "libs/utils"}'),
    );
    expect(await refusal(box, "export", "--pyproject")).toContain("tool.uv.sources.utils ties utils");
  });

  test("is not taken from the index for a script either", async () => {
    const block =
      '# /// script\n# dependencies = ["utils"]\n# [tool.uv.sources]\n# utils = {path = "libs/utils"}\n# ///\n';
    const { code, stderr } = await (await project(pyproject(), { "job.py": block })).tpdm("run", "job.py");
    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining("job.py: tool.uv.sources.utils names an origin"),
    ]);
  });

  test("earns only a warning once there is a pdm.lock, and none if tpdm is told the same", async () => {
    const table = '[tool.uv.sources]\nutils = {path = "libs/utils"}';
    const box = await project(pyproject({ dependencies: ["utils"] }));
    await box.ok("lock");
    box.write("pyproject.toml", pyproject({ dependencies: ["utils"] }, table));
    expect((await box.ok("lock")).stderr).toMatch(/warning: .*tool.uv.sources.utils ties utils/);
    box.write(
      "pyproject.toml",
      pyproject({ dependencies: ["utils @ file:///${PROJECT_ROOT}/libs/utils"] }, table),
    );
    expect((await box.ok("lock")).stderr).not.toContain("warning");
    box.write("pyproject.toml", pyproject({}, "[tool.uv.sources]\nutils = 1"));
    expect((await box.ok("lock")).stderr).toMatch(/warning: .*tool.uv.sources.utils must be a table/);
  });
});

test.each([
  [{}, '[tool.poetry.group.test.dependencies]\na = "*"', "tool.poetry.group.test.dependencies is not read"],
  [{}, '[tool.uv]\ndev-dependencies = ["a"]', "tool.uv.dev-dependencies is not read"],
  [{}, '[tool.uv]\nconstraint-dependencies = ["a<1"]', "tool.uv.constraint-dependencies is not read"],
  [{ dynamic: ["optional-dependencies"] }, "", "project.optional-dependencies is dynamic"],
  [
    { "optional-dependencies": { x: ["a"] } },
    '[dependency-groups]\nx = ["b"]',
    "dependency-groups.x is ignored",
  ],
])("a warning names what a lock leaves out: %j %j", async (fields, tables, message) => {
  expect((await (await project(pyproject(fields, tables))).ok("lock")).stderr).toContain(message);
});

test("a group that was renamed by hand is named, with the command that locks it", async () => {
  const box = await project(pyproject({}, '[dependency-groups]\nlint = ["b"]\ntest = ["a"]'));
  await box.ok("lock");
  box.write("pyproject.toml", box.read("pyproject.toml").replace("test =", "testing ="));
  expect((await box.ok("lock")).stderr).toContain("`tpdm lock --update-reuse -G lint,testing`");
  await box.ok("lock", "--update-reuse", "-G", "lint,testing");
  expect((await box.ok("lock")).stderr).not.toContain("warning");
  expect(box.locked()).toEqual({ a: "1.0", b: "1.0" });
});

test("with default-groups, every group is locked and only those are installed", async () => {
  const tables = '[dependency-groups]\ndev = ["a"]\ndocs = ["b"]\n[tool.tpdm]\ndefault-groups = ["dev"]';
  const box = await project(pyproject({ "optional-dependencies": { x: ["utils"] } }, tables));
  await box.ok("lock");
  await box.ok("install", "-G", "docs");
  expect(box.lock().metadata.groups).toEqual(["default", "dev", "docs", "x"]);
  expect(await box.installed()).toEqual({ a: "1.0", b: "1.0" });
  await box.ok("lock");
  await box.ok("sync", "--clean-unselected");
  expect(await box.installed()).toEqual({ a: "1.0" });
  const exported = async (...flags: string[]): Promise<string[]> =>
    (await box.ok("export", ...flags)).stdout.match(/^\w+(?===)/gm) ?? [];
  expect(await exported("-G", "x")).toEqual(["a", "utils"]);
  expect(await exported("-d")).toEqual(["a", "b"]);
  expect(await exported("--without", "dev")).toEqual([]);
  expect(await exported("--no-default", "-G", "docs")).toEqual(["b"]);
});

test("a file that its index lists with md5 is locked with its SHA-256, also from an older lockfile", async () => {
  const { fileName, content } = await buildWheel({ name: "old", version: "1.0" });
  const [md5, sha256] = ["md5", "sha256"].map(
    (name) => `${name}:${createHash(name).update(content).digest("hex")}`,
  );
  const source = '[[tool.pdm.source]]\nname = "pypi"\nurl = "file:///${PROJECT_ROOT}/simple"';
  const box = await project(pyproject({ dependencies: ["old"] }, source), {
    [`simple/old/${fileName}`]: content,
    "simple/old/index.html": `<a href="${fileName}#${md5?.replace(":", "=")}">x</a>`,
  });
  await box.ok("install");
  expect((await box.ok("export")).stdout).toContain(`--hash=${sha256}`);
  box.write("pdm.lock", box.read("pdm.lock").replace(String(sha256), String(md5)));
  expect((await box.ok("export")).stderr).toContain("old is exported without a hash");
  await box.ok("lock", "--update-reuse");
  expect(box.read("pdm.lock")).toContain(sha256);
});

test("a plain sync names a development group that the lockfile lacks, once", async () => {
  const box = await project(pyproject({}, '[dependency-groups]\nlint = ["a"]'));
  await box.ok("lock", "--prod");
  expect((await box.ok("sync")).stderr).toContain("pdm.lock leaves out the group lint");
  expect((await box.ok("sync", "--prod")).stderr).not.toContain("lint");
  box.write("pyproject.toml", box.read("pyproject.toml").replace('"a"', '"b"'));
  expect((await box.ok("install")).stderr.match(/leaves out/g)).toHaveLength(1);
});

test("a sync that finds only pylock.toml says how to use it", async () => {
  const box = await project(pyproject({ dependencies: ["a"] }));
  await box.ok("lock", "-L", "pylock.toml");
  expect(await refusal(box, "sync")).toContain("pass `-L pylock.toml`");
});
