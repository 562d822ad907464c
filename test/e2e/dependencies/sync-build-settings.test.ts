/** Tests the settings that change how a package is built: constraints, `[tool.tpdm.build]` and isolation. */
import { expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { type BuildOptions, type Release, sourceTree } from "../../helpers/packages.js";
import { pyproject, type Sandbox, succeeded } from "../../helpers/sandbox.js";
import { project, refusal } from "../../helpers/synced.js";

/** An sdist whose wheel has a module `seen`, in which `VALUE` is what a Python expression gave during the build. */
function observer(
  name: string,
  expression: string,
  build: BuildOptions = {},
  requires: string[] = [],
): Release {
  const onBuild = `import os, subprocess
if hook == "build_wheel":
    open("src/${name}/seen.py", "w").write("VALUE = %r" % (${expression},))`;
  return { name, version: "1.0", requires, tags: [], sdist: "static", build: { ...build, onBuild } };
}

const TOOL_VERSION = '__import__("tool").__version__';
const index = await startIndex([
  { name: "tool", version: "1.0" },
  { name: "tool", version: "2.0" },
  { name: "other", version: "1.0" },
  observer("declared", TOOL_VERSION, { requires: ["tool"] }),
  observer("modern", TOOL_VERSION, { requires: ["tool>=2"] }),
  observer("undeclared", TOOL_VERSION),
  observer("tuned", '(os.environ.get("JOBS"), settings)'),
  {
    name: "dynamic",
    version: "1.0",
    tags: [],
    sdist: "dynamic",
    build: { onBuild: 'import os\nif os.environ.get("BREAK"): raise SystemExit("asked to break")' },
  },
  observer("base", "1"),
  observer("middle", '__import__("base").__version__', {}, ["base"]),
  observer("top", '__import__("middle").__version__', { requires: ["middle"] }),
  observer("cluster", '__import__("site_library").__name__'),
  observer("tagged", 'subprocess.run(["git", "rev-parse", "--git-dir"], capture_output=True).stdout'),
]);

const seen = (box: Sandbox, name: string): Promise<string> =>
  box.python(`from ${name}.seen import VALUE; print(VALUE)`);

async function install(
  box: Sandbox,
  dependencies: string[],
  tables: string,
  ...flags: string[]
): Promise<string> {
  box.write("pyproject.toml", pyproject({ dependencies }, tables));
  return (await box.ok("install", ...flags)).stderr;
}

test.each([
  'overrides = { tool = "<2" }',
  'constraints = ["tool<2"]',
  'build-constraints = ["tool<2"]',
  'overrides = { tool = "2.0" }\nbuild-constraints = ["tool<2"]',
  'lock-build-requirements = true\nbuild-constraints = ["tool<2"]',
])("%s holds a build tool back, whatever the cache has", async (setting) => {
  const box = project(index, []);
  await install(box, ["declared"], "");
  expect(await seen(box, "declared")).toBe("2.0");
  box.remove(".venv");
  await install(box, ["declared"], `[tool.pdm.resolution]\n${setting}`);
  expect(await seen(box, "declared")).toBe("1.0");
  box.remove(".venv");
  expect(await install(box, ["declared"], `[tool.pdm.resolution]\n${setting}`, "-v")).not.toContain(
    "Calling",
  );
});

test("a wheel that was built under an override does not serve a project without it", async () => {
  const box = project(index, []);
  await install(box, ["declared"], '[tool.pdm.resolution]\noverrides = { tool = "<2" }');
  box.remove(".venv");
  await install(box, ["declared"], '[tool.pdm.resolution]\noverrides = { other = "1.0" }');
  expect(await seen(box, "declared")).toBe("2.0");
  box.remove(".venv");
  expect(await install(box, ["declared"], "", "-v")).not.toContain("Calling");
});

test("build constraints leave the project alone, and its own constraints give way to a build", async () => {
  const box = project(index, []);
  await install(box, ["declared", "tool"], '[tool.pdm.resolution]\nbuild-constraints = ["tool<2"]');
  expect([await seen(box, "declared"), box.locked().tool]).toEqual(["1.0", "2.0"]);
  expect(await install(box, ["modern"], '[tool.pdm.resolution]\nconstraints = ["tool<2"]')).toContain(
    "conflict with the project's constraints",
  );
  expect(await seen(box, "modern")).toBe("2.0");
});

test("the hint for a missing module names the setting, and the setting helps", async () => {
  const box = project(index, ["undeclared"]);
  expect((await box.tpdm("install")).stderr).toMatch(
    /hint: .*requires = \["tool"\].*\[tool\.tpdm\.build\.undeclared\]/,
  );
  await install(box, ["undeclared"], '[tool.tpdm.build.Undeclared]\nrequires = ["tool<2"]');
  expect([await seen(box, "undeclared"), await box.installed()]).toEqual(["1.0", { undeclared: "1.0" }]);
});

test("match-runtime builds with the locked version, and again when that changes", async () => {
  const box = project(index, []);
  const table = '[tool.tpdm.build.undeclared]\nrequires = [{ requirement = "tool", match-runtime = true }]';
  for (const version of ["1.0", "2.0", "1.0"]) {
    await install(box, ["undeclared", `tool==${version}`], table);
    expect(await seen(box, "undeclared")).toBe(version);
  }
  expect((await box.ok("sync")).stderr).toContain("up to date");
  box.write("pyproject.toml", pyproject({ dependencies: ["undeclared"] }, table));
  await box.ok("lock");
  expect(await refusal(box, "sync")).toContain("match-runtime needs tool");
});

test("variables and config settings reach the build, and a change to them builds again", async () => {
  const box = project(index, []);
  for (const [settings, expected] of [
    ['env = { JOBS = "4" }', "('4', None)"],
    [
      'env = { JOBS = "8" }\nconfig-settings = { a = "1", b = ["2", "3"] }',
      "('8', {'a': '1', 'b': ['2', '3']})",
    ],
    ["", "(None, None)"],
  ]) {
    await install(box, ["tuned"], settings ? `[tool.tpdm.build.tuned]\n${settings}` : "");
    expect(await seen(box, "tuned")).toBe(expected);
  }
});

test("metadata that was built under other settings is not taken from the cache", async () => {
  const box = project(index, ["dynamic"]);
  await box.ok("lock");
  expect((await box.ok("lock", "-v")).stderr).not.toContain("Calling");
  box.write(
    "pyproject.toml",
    `${box.read("pyproject.toml")}\n[tool.tpdm.build.dynamic]\nenv = { BREAK = "1" }\n`,
  );
  expect(await refusal(box, "lock")).toContain("asked to break");
});

test("a change to the settings of a local directory installs it again", async () => {
  const box = project(index, [], sourceTree(observer("local", 'os.environ["JOBS"]'), "lib"));
  for (const jobs of ["1", "2"]) {
    await install(
      box,
      [`local @ file://${box.path("lib")}`],
      `[tool.tpdm.build.local]\nenv = { JOBS = "${jobs}" }`,
    );
    expect(await seen(box, "local")).toBe(jobs);
  }
  expect((await box.ok("sync")).stderr).toContain("up to date");
});

test("one package is built without isolation, after the others", async () => {
  const box = project(index, []);
  await install(
    box,
    ["declared", "undeclared", "tool==1.0"],
    "[tool.tpdm.build.undeclared]\nisolation = false",
  );
  expect([await seen(box, "declared"), await seen(box, "undeclared")]).toEqual(["2.0", "1.0"]);
  box.write("pyproject.toml", `${box.read("pyproject.toml")}\nrequires = ["other"]`);
  expect(await refusal(box, "sync")).toContain("the environment lacks other");
});

test("builds without isolation follow their dependencies and build requirements, and see PYTHONPATH", async () => {
  const box = project(index, ["top", "middle", "cluster"], { "../site/site_library.py": "" });
  await box.ok("install", "--no-isolation", { env: { PYTHONPATH: box.path("../site") } });
  expect([await seen(box, "top"), await seen(box, "cluster")]).toEqual(["1.0", "site_library"]);
});

test("a build in the cache does not see the repository around it", async () => {
  const box = project(index, ["tagged"]);
  succeeded(await box.run("git", "init", "-q"));
  await box.ok("install", { env: { PDM_CACHE_DIR: box.path(".cache"), GIT_DIR: box.path(".git") } });
  expect(await seen(box, "tagged")).toBe("b''");
});

test("the settings apply to a local directory, and to `tpdm build`", async () => {
  const tree = sourceTree(observer("local", 'os.environ["JOBS"]'));
  const box = project(index, [], tree);
  box.write(
    "pyproject.toml",
    `${box.read("pyproject.toml")}\n[tool.tpdm.build.local]\nenv = { JOBS = "3" }\n`,
  );
  await box.ok("build", "--no-sdist");
  expect(box.read("src/local/seen.py")).toBe("VALUE = '3'");
});

test.each([
  ["isolated = false", "a.isolated is not a known key", "isolation"],
  ["env = { JOBS = 4 }", "a.env.JOBS must be a string", "quotes"],
  ['requires = [{ requirement = "b>1", match-runtime = true }]', "cannot have a version or a URL", '"b"'],
  ['config-settings = { cmake.verbose = "1" }', "must be a string or an array of strings", "dots"],
])("check and lock refuse %s", async (setting, problem, hint) => {
  const box = project(index, [], {
    "pyproject.toml": pyproject({ dependencies: ["tool"] }, `[tool.tpdm.build.a]\n${setting}`),
  });
  for (const command of ["check", "lock"]) {
    const { code, stdout, stderr } = await box.tpdm(command);
    expect([code, stdout + stderr]).toEqual([1, expect.stringContaining(problem)]);
    expect(stdout + stderr).toContain(hint);
  }
});
