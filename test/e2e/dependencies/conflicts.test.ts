import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { startTorchIndexes } from "../../helpers/pytorch-layout.js";
import { createSandbox, pyproject } from "../../helpers/sandbox.js";

const { pypi, project } = await startTorchIndexes();
const origin = (box) => box.python("import torch; print(torch.origin)");
const edit = (box, from, to) => box.write("pyproject.toml", box.read("pyproject.toml").replace(from, to));
const onLinux = test.runIf(process.platform === "linux");
const PYLOCK = '[tool.pdm.lock]\nformat = "pylock"\n';
const LAYOUTS = [
  ["extras in pdm.lock", {}],
  ["development groups in pylock.toml", { table: "dependency-groups", rest: PYLOCK }],
  ["extras in pylock.toml, with torch behind a main dependency", { dependencies: ["models"], rest: PYLOCK }],
  [
    "development groups in pdm.lock, with torch behind a main dependency",
    { dependencies: ["models"], table: "dependency-groups" },
  ],
];

test.each(LAYOUTS)("with %s, each platform gets the right file of each side", async (_, layout) => {
  const box = project(layout);
  await box.ok("lock");
  const found = {};
  for (const group of ["cpu", "cuda"])
    for (const platform of ["linux", "macos", "windows"]) {
      const target = `${group}-${platform}`;
      await box.ok("sync", "-G", group, "--target", target, "--platform", platform);
      const infos = readdirSync(box.path(target)).filter((name) => /^(torch|numpy|kernels)-/.test(name));
      found[target] = [
        box.read(`${target}/torch/__init__.py`).split('"')[1],
        ...infos.sort().map((name) => name.replace(".dist-info", "")),
      ].join(" ");
    }
  expect(found).toMatchObject({
    "cpu-linux": "cpu numpy-2.0 torch-2.0+cpu",
    "cpu-macos": "cpu numpy-2.0 torch-2.0",
    "cpu-windows": "cpu numpy-2.0 torch-2.0+cpu",
    "cuda-linux": "cuda kernels-1.0 numpy-1.0 torch-2.0+cu121",
    "cuda-macos": expect.stringMatching(/^pypi numpy-\S+ torch-2.0$/),
    "cuda-windows": expect.stringMatching(/^pypi numpy-\S+ torch-2.0$/),
  });

  const name = layout.rest ? "pylock.toml" : "pdm.lock";
  const before = box.read(name);
  await box.ok("lock", "--check");
  await box.ok("lock", "--update-reuse");
  expect(box.read(name)).toBe(before);
});

onLinux("an environment changes sides whole, and stays on its side through other commands", async () => {
  const box = project({ dependencies: ["models"] });
  expect((await box.ok("install")).stderr).toContain(
    "The groups cpu and cuda conflict, so they are left out",
  );
  expect(await origin(box)).toBe("pypi");

  await box.ok("sync", "-G", "cuda");
  expect(await box.installed()).toEqual({ kernels: "1.0", models: "1.0", numpy: "1.0", torch: "2.0+cu121" });
  for (const command of [["add", "other"], ["update"], ["remove", "other"], ["sync"]]) {
    await box.ok(...command);
    expect([command, await origin(box)]).toEqual([command, "cuda"]);
  }
  expect((await box.ok("run", "python", "-c", "pass")).stderr).toBe("");

  await box.ok("sync", "-G", "cpu");
  expect(await box.installed()).toEqual({ models: "1.0", numpy: "2.0", torch: "2.0+cpu" });
  await box.ok("sync", "--clean-unselected");
  expect(await origin(box)).toBe("pypi");
});

onLinux("adding to the other side moves what the main dependencies share with it", async () => {
  const box = project({ dependencies: ["numpy"] });
  edit(box, 'cpu = ["torch"]', "cpu = []");
  await box.ok("install", "-G", "cuda");
  expect(await box.installed()).toMatchObject({ numpy: "1.0" });
  await box.ok("add", "-G", "cpu", "other");
  expect(await box.installed()).toEqual({ numpy: "2.0", other: "1.0" });

  const { stdout, stderr } = await box.ok("list", "--resolve");
  expect([stdout.includes("kernels"), stderr]).toEqual([
    false,
    expect.stringContaining("choose one with --include"),
  ]);
  expect((await box.ok("list", "--resolve", "--include", "cuda,:sub")).stdout).toMatch(/numpy +1\.0/);
});

test("asking for both sides is refused, and an export holds one", async () => {
  const box = project();
  await box.ok("lock");
  for (const command of [
    ["sync", "-G", "cpu,cuda"],
    ["install", "-G", ":all"],
    ["export", "-G", "cpu", "-G", "cuda"],
  ]) {
    const { code, stderr } = await box.tpdm(...command);
    expect([code, stderr]).toEqual([1, expect.stringContaining("the groups cpu and cuda conflict")]);
  }
  const { stdout } = await box.ok("export", "-G", "cpu", "--no-hashes");
  expect(stdout.match(/^\w.*/gm)).toEqual([
    "numpy==2.0",
    'torch==2.0; sys_platform == "darwin"',
    'torch==2.0+cpu; sys_platform != "darwin"',
  ]);
});

test("a changed pin moves the package, and a lockfile without tpdm's table is stale", async () => {
  const box = project();
  await box.ok("lock");
  const text = box.read("pdm.lock");
  box.write("pdm.lock", text.slice(0, text.indexOf("[tool.tpdm")));
  expect((await box.tpdm("lock", "--check")).stderr).toContain(
    "was made without tool.pdm.resolution.conflicts",
  );

  box.write("pdm.lock", text);
  edit(box, /^sources = .*/m, "");
  edit(box, /\[\[tool.pdm.source\]\]\n.*\n.*/g, "");
  await box.ok("lock", "--update-reuse");
  expect(
    box
      .lock()
      .package.filter(({ name }) => name === "torch")
      .map(({ version }) => version),
  ).toEqual(["2.0"]);
});

test("a pinned name never reaches another source", async () => {
  const box = project();
  edit(box, /^sources = .*/m, 'sources = { torch = { source = "pt-cpu" } }');
  edit(box, 'name = "pt-cuda"', '$&\nexclude_packages = ["*"]');
  pypi.requests.length = 0;
  await box.ok("install", "-G", "cpu");
  expect([await origin(box), pypi.requests.filter(({ path }) => path.includes("torch"))]).toEqual([
    "cpu",
    [],
  ]);
});

test.each([
  [/^conflicts = .*/m, "", 'put this under [tool.pdm.resolution]: conflicts = [["cpu", "cuda"]]'],
  ['["cpu", "cuda"]', '["cpu", "gpu"]', 'conflicts[0][1] is "gpu", which is not a group'],
  ['[["cpu", "cuda"]]', '["cpu", "cuda"]', "conflicts[0] must be an array of group names"],
  ['["cpu", "cuda"]', '["default", "cuda"]', "names the main dependencies"],
  ['source = "pt-cpu"', 'source = "pt-cp"', 'did you mean "pt-cpu"?'],
  ["marker =", "markers =", "markers is not a known key"],
  ['cuda = ["torch"]', '$&\nall = ["demo[cpu,cuda]"]', "the group all can never be installed"],
])("replacing %s by %s is an error", async (from, to, message) => {
  const box = project();
  edit(box, from, to);
  edit(box, /^name = .*/m, 'name = "demo"');
  const { code, stderr } = await box.tpdm("lock", "-G", ":all");
  expect([code, stderr, box.exists("pdm.lock")]).toEqual([1, expect.stringContaining(message), false]);
});

test("groups of two workspace members can conflict", async () => {
  const member = (name, line) => pyproject({ name }, `[dependency-groups]\ndev = ["${line}"]`);
  const root = '[tool.pdm.workspace]\nmembers = ["a", "b"]\n';
  const box = createSandbox({
    index: pypi,
    files: {
      "pyproject.toml": pyproject({}, root),
      "a/pyproject.toml": member("a", "numpy==1.0"),
      "b/pyproject.toml": member("b", "numpy==2.0"),
    },
  });
  const line = 'conflicts = [["a:dev", "b:dev"]]';
  expect((await box.tpdm("lock")).stderr).toContain(line);
  edit(box, root, `${root}[tool.pdm.resolution]\n${line}\n`);
  for (const [name, numpy] of [
    ["a", "1.0"],
    ["b", "2.0"],
  ]) {
    await box.ok("install", "--package", name);
    expect(await box.installed()).toEqual({ numpy });
  }
});

test("the hint names conflicts only where they would help, and each side gets its own newest version", async () => {
  const withGroups = (rest) =>
    createSandbox({
      index: pypi,
      files: { "pyproject.toml": pyproject({}, `[dependency-groups]\n${rest}`) },
    });
  const three = withGroups('a = ["numpy==1.0"]\nb = ["numpy==2.0"]\nc = ["other"]');
  expect((await three.tpdm("lock")).stderr).toContain('conflicts = [["a", "b"]]');
  const hopeless = withGroups('a = ["numpy==1.0"]\nb = ["numpy==2.0", "absent"]');
  expect((await hopeless.tpdm("lock")).stderr).not.toContain("conflicts =");

  const box = withGroups('a = ["numpy<2"]\nb = ["numpy"]\n[tool.pdm.resolution]\nconflicts = [["a", "b"]]');
  await box.ok("lock");
  expect(box.lock().package.map(({ version, groups }) => [version, groups])).toEqual([
    ["1.0", ["a"]],
    ["2.0", ["b"]],
  ]);
});
