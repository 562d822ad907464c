import { execFileSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { type Files, sourceTree } from "../../helpers/packages.js";
import { createSandbox, type Sandbox } from "../../helpers/sandbox.js";
import { refusal } from "../../helpers/synced.js";

function head(dependencies: readonly string[] = [], name = "demo", python = ">=3.8"): string {
  return `[project]\nname = "${name}"\nversion = "1"\nrequires-python = "${python}"\ndependencies = ${JSON.stringify(dependencies)}\n`;
}

function pinned(name: string, version: string, rest = 'source = {registry = "x"}'): string {
  return `[[package]]\nname = "${name}"\nversion = "${version}"\n${rest}\n`;
}

/** Imports twice, and requires the first run to keep every line and the second to change nothing. */
async function imported(text: string, files: Files = {}): Promise<{ tool: unknown; stderr: string }> {
  const box = createSandbox({ files: { ...files, "pyproject.toml": text } });
  const { stderr } = await box.ok("import", "pyproject.toml");
  const once = box.read("pyproject.toml");
  expect(once.split("\n")).toEqual(expect.arrayContaining(text.split("\n")));
  await box.ok("import", "-f", "uv", "pyproject.toml");
  expect(box.read("pyproject.toml")).toBe(once);
  return { tool: box.toml("pyproject.toml").tool, stderr };
}

test("resolution and build settings are converted, and each other key is named", async () => {
  const { tool, stderr } = await imported(`${head()}[project.optional-dependencies]\ncpu = []
[dependency-groups]\ncuda = []
[tool.uv]
conflicts = [[{extra = "cpu"}, {group = "cuda"}]]
override-dependencies = ["a>=2", "b ; sys_platform == 'never'", "c<1 ; os_name == 'nt'", "c>1 ; os_name != 'nt'", {package = {name = "p"}, dependencies = ["n<2"]}]
exclude-dependencies = ["d"]
constraint-dependencies = ["e<2"]
build-constraint-dependencies = ["setuptools<80"]
dependency-metadata = [{name = "f", version = "1", requires-dist = ["a"]}]
exclude-newer = "2024-02-29"
exclude-newer-package = {g = "1 week", h = false, i = "PT36H"}
no-build-package = ["j"]
no-build-isolation-package = ["F"]
extra-build-dependencies = {f = ["cython", {requirement = "a", match-runtime = true}]}
extra-build-variables = {f = {MAX_JOBS = "4"}}
config-settings-package = {f = {key = "value"}}
required-version = ">=0.5"
environments = ["os_name == 'nt'"]
prerelease = "explicit"
index = [{url = "https://example.org/simple", authenticate = "always"}]`);
  expect(tool).toHaveProperty("pdm", {
    distribution: false,
    source: [{ name: "example-org", url: "https://example.org/simple" }, { name: "pypi" }],
    resolution: {
      "respect-source-order": true,
      conflicts: [["cpu", "cuda"]],
      overrides: { a: ">=2" },
      excludes: ["d", "b"],
      packages: { p: { overrides: { n: "<2" } } },
      constraints: ["e<2"],
      "build-constraints": ["setuptools<80"],
      metadata: [{ name: "f", version: "1", "requires-dist": ["a"] }],
      "exclude-newer": "2024-03-01T00:00:00Z",
      "exclude-newer-override": { g: "7d", h: false, i: "36h" },
      "only-binary": "j",
    },
  });
  const requires = ["cython", { requirement: "a", "match-runtime": true }];
  expect(tool).toHaveProperty("tpdm", {
    "default-groups": [],
    build: { f: { isolation: false, requires, env: { MAX_JOBS: "4" }, "config-settings": { key: "value" } } },
  });
  expect(stderr.match(/tool\.uv\.\S+(?= is not converted)/g)).toEqual([
    "tool.uv.required-version",
    "tool.uv.environments",
    "tool.uv.index[0].authenticate",
    "tool.uv.prerelease",
    "tool.uv.override-dependencies[2]",
  ]);
});

test("indexes keep their order, and each serves what it served", async () => {
  const index = (name: string, keys = ""): string =>
    `[[tool.uv.index]]\nname = "${name}"\nurl = "https://example.org/${name}"\n${keys}\n`;
  const { tool } = await imported(
    `${head()}[project.optional-dependencies]\ncpu = ["torch"]
[tool.uv.sources]\na = {index = "own"}\ntorch = [{index = "pt", extra = "cpu"}, {index = "team", marker = "os_name == 'nt'"}]
${index("mirror", "default = true")}${index("own", "explicit = true")}${index("pt", "explicit = true")}${index("team")}`,
    { "uv.toml": 'find-links = ["wheels"]' },
  );
  expect(tool).toHaveProperty("pdm.source", [
    { name: "own", url: "https://example.org/own", include_packages: ["a"], exclude_packages: ["*"] },
    { name: "pt", url: "https://example.org/pt" },
    { name: "team", url: "https://example.org/team" },
    { name: "team-pinned", url: "https://example.org/team" },
    { name: "local", url: "file:///${PROJECT_ROOT}/wheels", type: "find_links" },
    { name: "pypi", url: "https://example.org/mirror" },
  ]);
  expect(tool).toHaveProperty("pdm.resolution", {
    "respect-source-order": true,
    sources: {
      torch: [
        { source: "pt", group: "cpu" },
        { source: "team-pinned", marker: 'os_name == "nt"' },
      ],
    },
  });
});

test("a private index wins over a newer release on the default one", async () => {
  const index = await startIndex(["a", "b"].map((name) => ({ name, version: "9.0" })));
  const own = await startIndex([{ name: "a", version: "1.0" }]);
  const text = `${head(["a", "b"])}[[tool.uv.index]]\nurl = "${own.url}"`;
  const box = createSandbox({ index, files: { "pyproject.toml": text } });
  await box.ok("import", "pyproject.toml");
  expect((await box.ok("lock")).stderr).not.toContain("warning");
  expect(box.locked()).toEqual({ a: "1.0", b: "9.0" });
});

test("a workspace without a root project locks its members and their local packages", async () => {
  const index = await startIndex(
    ["utils", "near", "far", "tester"].map((name) => ({ name, version: "9.0" })),
  );
  const box = createSandbox({
    index,
    files: {
      "pyproject.toml": `[tool.uv]\ndev-dependencies = ["tester"]\n[tool.uv.workspace]\nmembers = ["libs/*"]\nexclude = ["libs/near"]`,
      ...sourceTree(
        { name: "app", version: "1.0", requires: ["utils", "near"], requiresPython: ">=3.9" },
        "libs/app",
      ),
      ...sourceTree({ name: "utils", version: "1.0", requiresPython: ">=3.8" }, "libs/utils"),
      ...sourceTree({ name: "near", version: "1.0", requires: ["far"] }, "libs/near"),
      ...sourceTree({ name: "far", version: "1.0" }, "far"),
      ...sourceTree({ name: "kit", version: "1.0" }, "kit"),
    },
  });
  const addSources = (folder: string, lines: string): void =>
    appendTo(box, `${folder}/pyproject.toml`, `[tool.uv.sources]\n${lines}`);
  addSources("libs/app", 'utils = {workspace = true}\nnear = {path = "../near", editable = true}');
  addSources(
    "libs/near",
    'far = {path = "../../far"}\nkit = {path = "../../kit", editable = true}\n[dependency-groups]\ndev = ["kit"]',
  );
  expect(await refusal(box, "import", "pyproject.toml", { cwd: "libs/app" })).toContain("at the root");

  await box.ok("import", "pyproject.toml");
  expect(box.toml("pyproject.toml")).toMatchObject({
    tool: {
      pdm: { workspace: { members: ["libs/app", "libs/utils"] }, resolution: { "requires-python": ">=3.9" } },
    },
  });
  expect((await box.ok("install")).stderr).not.toContain("warning");
  expect(await box.installed()).toEqual({ app: "1.0", utils: "1.0", near: "1.0", far: "1.0", tester: "9.0" });
  expect(box.lock().package.find(({ name }) => name === "near")).toMatchObject({ editable: true });
  expect(box.locked()).not.toHaveProperty("kit");
}, 120_000);

test("a member that is no package brings its requirements, and its name is not taken from the index", async () => {
  const index = await startIndex(["app", "base", "a", "b", "c"].map((name) => ({ name, version: "9.0" })));
  const box = createSandbox({
    index,
    files: {
      "pyproject.toml": `${head(["base[x]"])}[tool.uv.workspace]\nmembers = ["apps/*"]`,
      "apps/app/pyproject.toml": head(["a"], "app"),
      "apps/base/pyproject.toml": `${head(["b"], "base")}optional-dependencies = {x = ["c"]}\n[tool.uv]\npackage = false`,
      ...sourceTree({ name: "lib", version: "1.0", requires: ["base"] }, "apps/lib"),
    },
  });
  await box.ok("import", "pyproject.toml");
  await box.ok("lock");
  expect(box.locked()).toEqual({ a: "9.0", b: "9.0", c: "9.0", lib: "1.0" });
});

test("a path under a marker leaves the package to the index elsewhere", async () => {
  const index = await startIndex([{ name: "lib", version: "9.0" }]);
  const text = `${head(["lib"])}[tool.uv.sources]\nlib = {path = "lib", marker = "sys_platform == 'darwin'"}`;
  const box = createSandbox({
    index,
    files: { "pyproject.toml": text, ...sourceTree({ name: "lib", version: "1.0" }, "lib") },
  });
  await box.ok("import", "pyproject.toml");
  await box.ok("lock");
  expect((await box.ok("export", "--no-hashes")).stdout).toMatch(
    /^(?=.*lib @ \S+\/lib ; sys_platform == "darwin")(?=.*lib==9.0; sys_platform != "darwin")/s,
  );
});

test("the first lock keeps the splits and the commits of uv.lock, in every group", async () => {
  const index = await startIndex(
    ["a", "b", "c"].flatMap((name) => ["1.0", "2.0", "3.0"].map((version) => ({ name, version }))),
  );
  const box = createSandbox({ index, files: sourceTree({ name: "lib", version: "1.0" }, "../repo") });
  const git = (...args: string[]): string =>
    execFileSync("git", ["-c", "user.name=T", "-c", "user.email=t@example.org", ...args], {
      cwd: box.path("../repo"),
      encoding: "utf8",
    }).trim();
  git("init", "-qb", "main");
  git("add", "-A");
  git("commit", "-qm", "first");
  const commit = git("rev-parse", "HEAD");
  git("commit", "--allow-empty", "-qm", "second");
  const url = pathToFileURL(box.path("../repo")).href;
  const split = (marker: string): string => `source = {registry = "x"}\nresolution-markers = ["${marker}"]`;
  box.write({
    "pyproject.toml": `${head(["a", "lib"])}[project.optional-dependencies]\ndocs = ["b"]\n[dependency-groups]\ndocs = ["c"]
[tool.uv.sources]\nlib = {git = "${url}", branch = "main"}\n[tool.uv.dependency-groups]\ndocs = {requires-python = ">=3.12"}`,
    "uv.lock": [
      pinned("a", "1.0", split("python_full_version < '3.10'")),
      pinned("a", "2.0", split("python_full_version >= '3.10'")),
      pinned("b", "1.0"),
      pinned("c", "2.0"),
      pinned("lib", "1.0", `source = {git = "${url}?branch=main#${commit}"}`),
    ].join(""),
  });
  expect((await box.ok("import", "pyproject.toml")).stderr).toContain("tpdm knows it as docs-group");
  expect((await box.ok("lock")).stderr).not.toContain("warning");
  expect(box.lock().package).toMatchObject([
    { name: "a", version: "1.0", marker: 'python_version < "3.10"' },
    { name: "a", version: "2.0", marker: 'python_version >= "3.10"' },
    { name: "b", version: "1.0", groups: ["docs"] },
    { name: "c", version: "2.0", groups: ["docs-group"], marker: 'python_version >= "3.12"' },
    { name: "lib", revision: commit },
  ]);
});

function appendTo(box: Sandbox, path: string, text: string): void {
  box.write(path, `${box.read(path)}\n${text}\n`);
}

async function exported(box: Sandbox, ...flags: string[]): Promise<string[]> {
  return (await box.ok("export", "--no-hashes", ...flags)).stdout.match(/^\w+==[\w.+]+/gm) ?? [];
}

test("an install that names no side of a conflict gets the newer versions, as with uv", async () => {
  const index = await startIndex(["1.0", "2.0", "3.0"].map((version) => ({ name: "a", version })));
  const text = `${head(["a"])}[dependency-groups]\nv1 = ["a<2"]\nv2 = ["a>=2"]
[tool.uv]\nconflicts = [[{group = "v1"}, {group = "v2"}]]`;
  const box = createSandbox({
    index,
    files: { "pyproject.toml": text, "uv.lock": pinned("a", "1.0") + pinned("a", "2.0") },
  });
  await box.ok("import", "pyproject.toml");
  await box.ok("lock");
  expect(await exported(box, "--prod")).toEqual(["a==2.0"]);
  expect(await exported(box, "-G", "v1")).toEqual(["a==1.0"]);
});

test("a member's conflicts and sources also hold for the groups that ask for its extras", async () => {
  const [index, cpu, cuda] = await Promise.all(
    ["9.0", "1.0", "2.0"].map((version) => startIndex([{ name: "torch", version }])),
  );
  const box = createSandbox({
    index,
    files: {
      "pyproject.toml": `${head()}optional-dependencies = {gpu = ["model[cuda]"]}\n[tool.uv.workspace]\nmembers = ["model"]`,
      ...sourceTree({ name: "model", version: "1.0", extras: { cpu: ["torch"], cuda: ["torch"] } }, "model"),
    },
  });
  appendTo(
    box,
    "model/pyproject.toml",
    `[tool.uv]\nconflicts = [[{extra = "cpu"}, {extra = "cuda"}]]
sources.torch = [{index = "cpu", extra = "cpu"}, {index = "cuda", extra = "cuda"}]
index = [{name = "cpu", url = "${cpu?.url}"}, {name = "cuda", url = "${cuda?.url}"}]`,
  );
  expect((await box.ok("import", "pyproject.toml")).stderr).not.toContain("warning");
  expect((await box.ok("lock")).stderr).not.toContain("warning");
  expect(await exported(box, "-G", "cpu")).toEqual(["torch==1.0"]);
  expect(await exported(box, "-G", "gpu")).toEqual(["torch==2.0"]);
  expect(await exported(box, "--package", "model", "-G", "cpu")).toEqual(["torch==1.0"]);
  expect(await exported(box, "--package", "model", "-G", "cuda")).toEqual(["torch==2.0"]);
  for (const groups of ["cpu,cuda", "cpu,gpu"])
    expect(await refusal(box, "sync", "-G", groups)).toContain("conflict");
});

test("the default groups are uv's in members too, and a member's group keeps its own link", async () => {
  const index = await startIndex(["a", "b", "c", "lib"].map((name) => ({ name, version: "9.0" })));
  const box = createSandbox({
    index,
    files: {
      "pyproject.toml": `${head()}[tool.uv.workspace]\nmembers = ["apps/*"]`,
      "apps/one/pyproject.toml": `${head([], "one")}[dependency-groups]\ndev = ["a"]\nnear = ["lib"]
[tool.uv.sources]\nlib = {path = "../../lib", group = "near"}`,
      "apps/two/pyproject.toml": `${head([], "two")}optional-dependencies = {dev = ["b"]}`,
      "apps/three/pyproject.toml": `${head([], "three")}[dependency-groups]\ndocs = ["c"]\n[tool.uv]\ndefault-groups = "all"`,
      ...sourceTree({ name: "lib", version: "1.0" }, "lib"),
    },
  });
  expect((await box.ok("import", "pyproject.toml")).stderr).not.toContain("warning");
  await box.ok("lock");
  expect(await exported(box)).toEqual(["a==9.0", "c==9.0"]);
  expect(box.lock().package.find(({ name }) => name === "lib")).toMatchObject({
    path: "./lib",
    groups: ["one:near"],
  });
});

test.each(["pdm", "pylock"])(
  "the dynamic dependencies of the root are locked in the %s format",
  async (format) => {
    const index = await startIndex(["a", "b", "c", "d"].map((name) => ({ name, version: "9.0" })));
    const root = {
      name: "demo",
      version: "1.0",
      sdist: "dynamic",
      requiresPython: ">=3.8",
      extras: { x: ["b"], y: ["d"] },
    } as const;
    const box = createSandbox({
      index,
      env: { PDM_LOCK_FORMAT: format },
      files: {
        ...sourceTree({ ...root, requires: ["a"] }),
        ...sourceTree({ name: "plugin", version: "1.0", requires: ["demo"] }, "plugin"),
        "uv.lock": pinned(
          "demo",
          "1.0",
          'source = {editable = "."}\noptional-dependencies = {x = [], y = []}',
        ),
      },
    });
    appendTo(
      box,
      "pyproject.toml",
      '[dependency-groups]\ndev = ["demo[x]"]\n[tool.uv.workspace]\nmembers = ["plugin"]',
    );
    expect((await box.ok("import", "pyproject.toml")).stderr).toContain("makes the extras dynamic");
    expect((await box.ok("install")).stderr).not.toContain("warning");
    expect(await box.installed()).toEqual({ a: "9.0", b: "9.0", demo: "1.0", plugin: "1.0" });
    expect(await exported(box, "--prod")).toEqual(["a==9.0"]);
    expect(await exported(box, "-G", "y", "--without", "dev")).toEqual(["a==9.0", "d==9.0"]);
    expect(await exported(box, "--package", "plugin")).toEqual(["a==9.0"]);
    expect(await exported(box, "--package", "demo")).toEqual(["a==9.0", "b==9.0"]);

    const sbom = JSON.parse((await box.ok("export", "-f", "cyclonedx", "--prod")).stdout);
    expect(sbom).toMatchObject({ components: [{ name: "a" }, { name: "plugin" }] });
    expect(sbom.dependencies).toContainEqual({
      ref: "project:demo",
      dependsOn: ["local:plugin", "pkg:pypi/a@9.0"],
    });

    box.write("tiny.json", sourceTree({ ...root, requires: ["a", "c"] })["tiny.json"] as string);
    await box.ok("install");
    expect(await box.installed()).toHaveProperty("c", "9.0");
  },
);

test("a conflict between whole members is named once, by the import", async () => {
  const conflicts = 'conflicts = [[{package = "one"}, {package = "two"}]]';
  const box = createSandbox({
    files: {
      "pyproject.toml": `${head()}[tool.uv]\n${conflicts}\nworkspace.members = ["one", "two"]`,
      "one/pyproject.toml": head([], "one"),
      "two/pyproject.toml": head([], "two"),
    },
  });
  expect((await box.ok("import", "pyproject.toml")).stderr).toContain("conflicts[0] is not converted");
  expect((await box.ok("lock")).stderr).not.toContain("warning");
});

test.each([
  ['a = {index = "absent"}', 'names the index "absent", which is not declared'],
  ["a = {workspace = true}", "asks for a member named a"],
  ['a = {version = "1"}', "must have one of git, url, path"],
])("the source %s is refused, and nothing changes", async (line, message) => {
  const box = createSandbox({ files: { "pyproject.toml": `${head(["a"])}[tool.uv.sources]\n${line}` } });
  expect(await refusal(box, "import", "pyproject.toml")).toContain(message);
});
