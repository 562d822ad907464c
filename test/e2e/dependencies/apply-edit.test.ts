/** add, remove and update. */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { sourceTree } from "../../helpers/packages.js";
import { createSandbox, pyproject } from "../../helpers/sandbox.js";

const RELEASES = [
  {
    name: "app",
    version: "1.2.3",
    requires: ["lib>=1"],
    extras: { x: ['opt; python_version < "3.12"'] },
    scripts: { app: "app:main" },
  },
  { name: "lib", version: "1.0" },
  { name: "opt", version: "1.0", requires: ["lib"] },
  { name: "other", version: "1.0" },
];
const NEWER = [
  { name: "app", version: "1.5.0", requires: ["lib>=1"], extras: { x: ["opt"] } },
  { name: "app", version: "2.0.0", requires: ["lib>=1"], extras: { x: ["opt"] } },
  { name: "app", version: "3.0.0rc1", requires: ["lib>=1"] },
  { name: "lib", version: "2.0" },
  { name: "other", version: "2.0" },
];

async function setUp(project = {}, rest = "", files = {}) {
  const index = await startIndex(RELEASES);
  return {
    index,
    box: createSandbox({ index, files: { "pyproject.toml": pyproject(project, rest), ...files } }),
  };
}
const dependencies = (box) => box.toml("pyproject.toml").project.dependencies;

test("the main job: init, add, run, update, remove, export", async () => {
  const index = await startIndex(RELEASES);
  const box = createSandbox({ index });
  await box.ok("init", "-n");
  expect((await box.ok("add", "app")).stderr).toContain("Installed 2 packages\n  + app 1.2.3\n  + lib 1.0\n");
  await box.ok("add", "-dG", "test", "other");
  expect((await box.ok("run", "app")).stdout).toBe("app 1.2.3\n");
  await index.add(...NEWER);
  await box.ok("update");
  expect(await box.installed()).toEqual({ app: "2.0.0", lib: "1.0", other: "2.0" });
  expect((await box.ok("remove", "app", "-q")).stderr).toBe("");
  expect(await box.installed()).toEqual({ other: "2.0" });
  expect((await box.ok("export")).stdout).toContain(
    `other==2.0 \\\n    --hash=sha256:${index.file("other-2.0-py3-none-any.whl").sha256}`,
  );
});

describe("add", () => {
  test.each([
    ["--save-minimum", "app>=1.2.3"],
    ["--save-compatible", "app~=1.2"],
    ["--save-safe-compatible", "app~=1.2.3"],
    ["--save-exact", "app==1.2.3"],
    ["--save-wildcard", "app"],
  ])("%s writes %s", async (flag, line) => {
    const { box } = await setUp();
    await box.ok("add", "--no-sync", flag, "app");
    expect([dependencies(box), box.exists(".venv")]).toEqual([[line], false]);
    await box.ok("lock", "--check");
  });

  test("a line takes the place of its package's, unless markers set them apart", async () => {
    const { box } = await setUp({ dependencies: ["App>=1", 'lib; sys_platform == "linux"'] });
    await box.ok("add", "--no-sync", "app[x]<2", 'lib<2; sys_platform == "darwin"');
    expect(dependencies(box)).toEqual([
      "app[x]<2",
      'lib; sys_platform == "linux"',
      'lib<2; sys_platform == "darwin"',
    ]);
  });

  test("a path is named from its metadata, and an editable goes to PDM's own table", async () => {
    const { box } = await setUp({}, "", {
      ...sourceTree({ name: "one", version: "1.0" }, "libs/1"),
      ...sourceTree({ name: "two", version: "1.0" }, "libs/2"),
    });
    await box.ok("add", "--no-sync", "./1", { cwd: "libs", env: { PDM_PROJECT: box.project } });
    expect((await box.tpdm("add", "-e", "./libs/2")).stderr).toContain(
      "cannot go into the main dependencies",
    );
    await box.ok("add", "--no-sync", "-de", "./libs/2");
    expect(dependencies(box)).toEqual(["one @ file:///${PROJECT_ROOT}/libs/1"]);
    expect(box.toml("pyproject.toml").tool.pdm["dev-dependencies"]).toEqual({
      dev: ["-e file:///${PROJECT_ROOT}/libs/2#egg=two"],
    });
    await box.ok("remove", "--no-sync", "-d", "two");
    expect(box.read("pyproject.toml")).not.toContain("dev-dependencies");
  });

  test("--dry-run and --frozen-lockfile write no lock", async () => {
    const { box } = await setUp();
    expect((await box.ok("add", "--dry-run", "app")).stdout).toContain("Would install 2 packages");
    expect([dependencies(box), box.exists("pdm.lock"), box.exists(".venv")]).toEqual([[], false, false]);
    await box.ok("add", "--frozen-lockfile", "app");
    expect([await box.installed(), box.exists("pdm.lock")]).toEqual([{ app: "1.2.3", lib: "1.0" }, false]);
  });

  test("a wheel is on its way while the resolver still waits for another page", async () => {
    const { box, index } = await setUp();
    let release = () => {};
    const wheelAsked = new Promise((resolve) => {
      release = resolve;
    });
    index.options.intercept = async ({ url }) => {
      if (url.endsWith("app-1.2.3-py3-none-any.whl")) release();
      if (url === "/simple/lib/") await wheelAsked;
    };
    await box.ok("add", "app");
    expect(index.requests.filter(({ path }) => path.endsWith(".whl"))).toHaveLength(2);
  });

  test("a new package bends to the pins before they bend to it", async () => {
    const { box, index } = await setUp({ dependencies: ["lib"] });
    await box.ok("lock");
    await index.add(
      ...NEWER,
      { name: "new", version: "1.0", requires: ["mid"] },
      { name: "mid", version: "1.0" },
      { name: "mid", version: "2.0", requires: ["lib>=2"] },
    );
    await box.ok("add", "--no-sync", "new");
    expect(box.locked()).toEqual({ lib: "1.0", mid: "1.0", new: "1.0" });
  });
});

describe("update", () => {
  test.each([
    [["app"], { app: "1.5.0", lib: "1.0", other: "1.0" }],
    [["lib"], { app: "1.2.3", lib: "2.0", other: "1.0" }],
    [["app", "--update-eager"], { app: "1.5.0", lib: "2.0", other: "1.0" }],
    [["app", "--update-all"], { app: "1.5.0", lib: "2.0", other: "2.0" }],
    [["--top", "--update-all"], { app: "1.5.0", lib: "1.0", other: "2.0" }],
    [["app", "-u"], { app: "2.0.0", lib: "1.0", other: "1.0" }],
    [["app", "-u", "--pre"], { app: "3.0.0rc1", lib: "1.0", other: "1.0" }],
  ])("%j gives %j", async (args, expected) => {
    const { box, index } = await setUp({ dependencies: ["app<2", "other"] });
    await box.ok("lock");
    await index.add(...NEWER);
    await box.ok("update", "--no-sync", ...args);
    expect(box.locked()).toEqual(expected);
    expect(dependencies(box)).toEqual([args.includes("-u") ? `app>=${expected.app}` : "app<2", "other"]);
  });

  test("--stable leaves a pre-release, and --update-reuse-installed returns to what is installed", async () => {
    const { box, index } = await setUp({ dependencies: ["app"] });
    await box.ok("install");
    await index.add(...NEWER);
    await box.ok("update", "--no-sync", "--pre", "app");
    await box.ok("update", "--no-sync", "--stable", "app");
    expect(box.locked().app).toBe("2.0.0");
    await box.ok("lock", "--update-reuse-installed");
    expect(box.locked().app).toBe("1.2.3");
  });
});

test.each(["update", "remove"])("%s says which group has the package", async (command) => {
  const { box } = await setUp({}, '[dependency-groups]\ntest = ["other"]\n');
  expect(await box.tpdm(command, "other")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("pass -G test"),
  });
});

describe.each([
  ["pdm.lock", []],
  ["pdm.lock", ["--platform", "windows"]],
  ["pylock.toml", []],
  ["pylock.toml", ["--python", "<3.12"]],
])("%s with %j", (file, target) => {
  const steps = fc.array(
    fc.constantFrom(
      ["add", "app[x]"],
      ["add", "app"],
      ["add", "-dG", "test", 'opt; sys_platform == "linux"'],
      ["add", "-G", "extra", "app[x]<2"],
      ["remove", "app"],
      ["remove", "-G", "test", "other"],
      ["update", "--update-all"],
      ["lock", "--refresh"],
    ),
    { minLength: 6, maxLength: 6 },
  );

  test("after any sequence, the lock equals a fresh one with the same pins", async () => {
    const [sequence] = fc.sample(steps, { seed: file.length + target.join().length, numRuns: 1 });
    const rest =
      '[tool.pdm.resolution.overrides]\nlib = "<2"\n\n[dependency-groups]\ntest = ["other"]\ndev = [{include-group = "test"}]\n';
    const { box, index } = await setUp({ dependencies: ["app"] }, rest);
    box.env.PDM_LOCKFILE = file;
    await box.ok("lock");
    if (target.length > 0) await box.ok("lock", "--append", ...target);
    await index.add(...NEWER);
    for (const step of sequence) {
      const { code, stderr } = await box.tpdm(...step, ...(step[0] === "lock" ? [] : ["--no-sync"]));
      if (code !== 0) expect(stderr).toMatch(/is not in|cannot all be met/);
    }

    const stored = box.toml(file);
    const entries = stored.package ?? stored.packages;
    const groups = stored.metadata?.groups ?? [...stored.extras, ...stored["dependency-groups"]];
    box.write("pins.txt", entries.map(({ name, version }) => `${name}==${version}\n`).join(""));
    box.remove(file);
    await box.ok("lock", "--constraint", "pins.txt", "-G", groups.join());
    if (target.length > 0) await box.ok("lock", "--constraint", "pins.txt", "--append", ...target);
    expect(box.toml(file)).toEqual(stored);
  });
});

test("remove uninstalls a package that the lock keeps for another platform", async () => {
  const { box, index } = await setUp();
  await index.add({ name: "cli", version: "1.0", requires: ['other; sys_platform == "never"'] });
  await box.ok("add", "cli", "other");
  await box.ok("remove", "other");
  expect([await box.installed(), box.locked()]).toEqual([{ cli: "1.0" }, { cli: "1.0", other: "1.0" }]);
});

test("-u keeps the constraint of a line that is not in the lock", async () => {
  const { box } = await setUp({ dependencies: ["lib<9", "other>=1,<2; python_version < '3'"] });
  await box.ok("update", "-u", "--no-sync");
  expect(dependencies(box)).toEqual(["lib>=1.0", "other>=1,<2; python_version < '3'"]);
});

test("a rollback spares an edit that was made meanwhile", async () => {
  const { box } = await setUp(
    {},
    "[tool.pdm.scripts]\npost_lock = {shell = \"echo '# mine' >> pyproject.toml && exit 1\"}\n",
  );
  expect(await box.tpdm("add", "lib")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("edited while tpdm was working"),
  });
  expect(box.read("pyproject.toml")).toContain("# mine\n");
});

test.each([
  [{}, "demo", "is this project"],
  [{ dynamic: ["dependencies"] }, "lib", "the build backend supplies them"],
])("add to %j refuses %s", async (project, name, reason) => {
  const { box } = await setUp(project);
  expect(await box.tpdm("add", name)).toMatchObject({ code: 1, stderr: expect.stringContaining(reason) });
});
