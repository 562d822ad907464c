import { describe, expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { buildWheel, sourceTree } from "../../helpers/packages.js";
import { createSandbox, pyproject } from "../../helpers/sandbox.js";

const RELEASES = [
  { name: "a", version: "1.0", requires: ["b>=1"], uploadTime: "2020-01-01T00:00:00Z", sdist: "static" },
  {
    name: "a",
    version: "2.0",
    requires: ["b>=1", 'w; sys_platform == "win32"'],
    extras: { x: ["c"] },
    uploadTime: "2022-01-01T00:00:00Z",
    sdist: "static",
  },
  { name: "b", version: "1.0", uploadTime: "2020-01-01T00:00:00Z" },
  { name: "b", version: "2.0", uploadTime: "2022-01-01T00:00:00Z" },
  { name: "c", version: "1.0", uploadTime: "2020-01-01T00:00:00Z" },
  { name: "w", version: "1.0", uploadTime: "2020-01-01T00:00:00Z" },
  {
    name: "n",
    version: "1.0",
    tags: ["cp312-cp312-win_amd64", "cp312-cp312-manylinux_2_17_x86_64", "cp37-cp37m-win_amd64"],
  },
  { name: "p", version: "1.0" },
  { name: "p", version: "2.0", requiresPython: ">=3.12" },
];

async function setUp(project, rest = "", files = {}, releases = RELEASES) {
  const index = await startIndex(releases);
  return {
    index,
    box: createSandbox({ index, files: { "pyproject.toml": pyproject(project, rest), ...files } }),
  };
}
const rows = (box, ...keys) =>
  box.lock().package.map((entry) =>
    keys
      .map((key) => entry[key] ?? "")
      .join(" ")
      .trim(),
  );
const fileNames = (box, name) =>
  box
    .lock()
    .package.find((entry) => entry.name === name)
    .files.map(({ file }) => file);

describe("groups", () => {
  const project = { dependencies: ["b"], "optional-dependencies": { one: ["c"], all: ["demo[one]"] } };
  const groups = '[dependency-groups]\ntest = ["w"]\ndev = [{include-group = "test"}, "p"]\n';

  test.each([
    [[], ["default", "dev", "test"]],
    [["--prod"], ["default"]],
    [["-G:all"], ["default", "all", "dev", "one", "test"]],
    [["--with", "test", "--no-default"], ["test"]],
    [
      ["--without", "dev,all"],
      ["default", "one", "test"],
    ],
  ])("lock %j holds %j, and a later lock keeps them", async (flags, expected) => {
    const { box } = await setUp(project, groups);
    await box.ok("lock", ...flags);
    await box.ok("lock");
    expect(box.lock().metadata.groups).toEqual(expected);
  });

  test("an entry names every group that leads to it", async () => {
    const { box } = await setUp(project, groups);
    await box.ok("lock", "-G:all");
    expect(rows(box, "name", "groups")).toEqual(["b default", "c all,one", "p dev", "w dev,test"]);
  });
});

test("--check tells a fresh lock from a stale or missing one, in any file", async () => {
  const { box } = await setUp({ dependencies: ["b"] });
  await box.ok("lock", "-L", "other.lock");
  expect((await box.tpdm("lock", "--check")).code).toBe(1);
  await box.ok("lock", "--check", { env: { PDM_LOCKFILE: "other.lock" } });
  box.write("pyproject.toml", pyproject({ dependencies: ["c"] }));
  expect(await box.tpdm("lock", "--check", "-L", "other.lock")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("does not match"),
  });
});

test("--update-reuse needs no index, --refresh finds new files, and a plain lock moves on", async () => {
  const { box, index } = await setUp({ dependencies: ["a[x]"] });
  await box.ok("lock");
  const before = box.read("pdm.lock");
  await index.add({ name: "b", version: "3.0" }, { name: "c", version: "1.0", tags: ["cp312-none-any"] });
  index.requests.length = 0;
  await box.ok("lock", "--update-reuse");
  expect([box.read("pdm.lock"), index.requests]).toEqual([before, []]);
  await box.ok("lock", "--refresh");
  expect([box.locked().b, fileNames(box, "c").length]).toEqual(["2.0", 2]);
  expect((await box.ok("lock")).stderr).toContain("~ b 2.0 -> 3.0");
});

test("strategies are remembered until no_ undoes them", async () => {
  const { box, index } = await setUp({ dependencies: ["a"] });
  await box.ok("lock", "-S", "static_urls,direct_minimal_versions", "-S", "no_inherit_metadata");
  await box.ok("lock");
  expect(box.lock().metadata.strategy).toEqual(["direct_minimal_versions", "static_urls"]);
  expect(rows(box, "name", "version", "groups")).toEqual(["a 1.0", "b 2.0"]);
  expect(box.lock().package[1].files[0].url).toBe(index.file("b-2.0-py3-none-any.whl").url);
  await box.ok("lock", "-S", "minimal_versions,no_static_urls");
  expect([box.locked(), fileNames(box, "b")]).toEqual([{ a: "1.0", b: "1.0" }, ["b-1.0-py3-none-any.whl"]]);
});

describe("targets", () => {
  test("a platform drops the packages and wheels of others, and --append brings them back", async () => {
    const { box } = await setUp({ dependencies: ["a", "n"] });
    await box.ok("lock", "--platform", "linux");
    expect([Object.keys(box.locked()), fileNames(box, "n")]).toEqual([
      ["a", "b", "n"],
      ["n-1.0-cp312-cp312-manylinux_2_17_x86_64.whl"],
    ]);
    await box.ok("lock", "--platform", "windows", "--append");
    expect(rows(box, "name", "marker")).toEqual(["a", "b", "n", 'w sys_platform == "win32"']);
    expect(fileNames(box, "n")).toHaveLength(2);
  });

  test("each range of Pythons gets its own versions", async () => {
    const { box } = await setUp({ dependencies: ["p", "b"] });
    await box.ok("lock", "--python", ">=3.12");
    await box.ok("lock", "--python", "<3.12", "--append");
    expect(rows(box, "name", "version", "marker")).toEqual([
      "b 2.0",
      'p 2.0 python_version >= "3.12"',
      'p 1.0 python_version < "3.12" and python_version >= "3.8"',
    ]);
  });

  test("the target follows a wider requires-python", async () => {
    const { box } = await setUp({ dependencies: ["p"], "requires-python": ">=3.12" });
    await box.ok("lock");
    box.write("pyproject.toml", pyproject({ dependencies: ["p"], "requires-python": ">=3.10,<4" }));
    await box.ok("lock", "--update-reuse");
    expect([box.lock().metadata.targets, box.locked()]).toEqual([
      [{ requires_python: "~=3.10" }],
      { p: "1.0" },
    ]);
  });

  test("newest-per-python splits where a newer Python has a newer version", async () => {
    const { box } = await setUp({ dependencies: ["p"] }, "[tool.pdm.resolution]\nnewest-per-python = true\n");
    await box.ok("lock");
    expect(rows(box, "version", "marker")).toEqual([
      '1.0 python_version < "3.12"',
      '2.0 python_version >= "3.12"',
    ]);
  });
});

describe("exclude-newer", () => {
  test.each([
    ["the flag", ["--exclude-newer", "2021-01-01"], "", {}],
    ["a timestamp in the project", [], "[tool.pdm.resolution]\nexclude-newer = 2021-01-01T12:00:00Z\n", {}],
    ["the configuration", [], "", { "pdm.toml": '[strategy]\nexclude-newer = "2021-01-01"\n' }],
    ["a span", ["--exclude-newer", `${Math.round((Date.now() - Date.UTC(2021, 0)) / 86_400_000)}d`], "", {}],
  ])("from %s", async (_, flags, rest, files) => {
    const { box } = await setUp({ dependencies: ["a"] }, rest, files);
    await box.ok("lock", ...flags);
    expect(box.locked()).toEqual({ a: "1.0", b: "1.0" });
  });

  test("a failure names the limit or the missing time, and an override lifts it", async () => {
    const { box, index } = await setUp({ dependencies: ["a>=2"] });
    expect((await box.tpdm("lock", "--exclude-newer", "2021-01-01")).stderr).toContain(
      "a 2.0 is newer than the exclude-newer limit of 2021-01-01",
    );
    await box.ok(
      "lock",
      "--exclude-newer",
      "2021-01-01",
      "--exclude-newer-override",
      "a=false",
      "b=2023-01-01",
    );
    expect(box.locked()).toMatchObject({ a: "2.0", b: "2.0" });
    index.options.format = "html";
    index.options.intercept = (_, response) =>
      !!response.writeHead(200, { "content-type": "text/html" }).end('<a href="a-2.0.tar.gz">a</a>');
    expect((await box.tpdm("lock", "--exclude-newer", "7d")).stderr).toContain("has no upload time");
  });
});

describe("[tool.pdm.resolution]", () => {
  test("an override beats a requirement, from the project, a file or a URL", async () => {
    const { box, index } = await setUp(
      { dependencies: ["a==2.0", "b>=2"] },
      '[tool.pdm.resolution.overrides]\nb = "1.0"\n',
      { "o.txt": "a<2\n" },
    );
    await box.ok("lock");
    expect(box.locked()).toMatchObject({ a: "2.0", b: "1.0" });
    index.options.intercept = (request, response) =>
      request.url === "/o.txt" && !!response.end(`b @ ${index.file("b-2.0-py3-none-any.whl").url}\n`);
    await box.ok("lock", "--override", "o.txt", "--override", `${index.origin}/o.txt`);
    expect(rows(box, "name", "version", "url")).toEqual([
      "a 1.0",
      `b 2.0 ${index.file("b-2.0-py3-none-any.whl").url}`,
    ]);
  });

  test("a constraint narrows, and never adds or fetches", async () => {
    const { box, index } = await setUp(
      { dependencies: ["a"] },
      '[tool.pdm.resolution]\nconstraints = ["b<2", "c==1.0"]\n',
      { "c.txt": "a<2\np\n" },
    );
    await box.ok("lock", "--constraint", "c.txt");
    expect(box.locked()).toEqual({ a: "1.0", b: "1.0" });
    expect(index.requests.filter(({ path }) => /^\/simple\/[cp]\//.test(path))).toEqual([]);
  });

  test("excludes leaves a package out and keeps the line", async () => {
    const { box } = await setUp({ dependencies: ["a<2"] }, '[tool.pdm.resolution]\nexcludes = ["B"]\n');
    await box.ok("lock");
    expect(rows(box, "name", "dependencies")).toEqual(["a b>=1"]);
  });

  test("binary rules choose files and versions, and their variables win", async () => {
    const releases = [...RELEASES, { name: "a", version: "3.0", tags: [], sdist: "static" }];
    const { box } = await setUp(
      { dependencies: ["a"] },
      '[tool.pdm.resolution]\nonly-binary = ":all:"\n',
      {},
      releases,
    );
    await box.ok("lock");
    expect(fileNames(box, "a")).toEqual(["a-2.0-py3-none-any.whl"]);
    await box.ok("lock", { env: { PDM_ONLY_BINARY: "b", PDM_PREFER_BINARY: "a" } });
    expect(fileNames(box, "a")).toEqual(["a-2.0-py3-none-any.whl", "a-2.0.tar.gz"]);
    await box.ok("lock", { env: { PDM_ONLY_BINARY: "b", PDM_NO_BINARY: "a" } });
    expect(fileNames(box, "a")).toEqual(["a-3.0.tar.gz"]);
  });
});

describe("links", () => {
  test.each([
    ["first", ["l @ file:///${PROJECT_ROOT}/l", "u"]],
    ["last, through another local package", ["u", "m @ {root:uri}/m"]],
  ])("a path met %s serves another package's l[x]>=1", async (_, dependencies) => {
    const files = {
      ...sourceTree({ name: "l", version: "1.5", extras: { x: ["c"] } }, "l"),
      ...sourceTree({ name: "m", version: "1.0", requires: ["l @ file:///${PROJECT_ROOT}/../l"] }, "m"),
    };
    const { box } = await setUp({ dependencies }, "", files, [
      ...RELEASES,
      { name: "u", version: "1.0", requires: ["l[x]>=1"] },
      { name: "l", version: "9.0" },
    ]);
    await box.ok("lock");
    expect(rows(box, "name", "version", "extras", "path")).toEqual(
      expect.arrayContaining(["c 1.0", "l 1.5  ./l", "l 1.5 x ./l"]),
    );
  });

  test("a link from the index replaces a version that was already chosen", async () => {
    const { box, index } = await setUp({ dependencies: ["b", "u"] });
    await index.add({
      name: "u",
      version: "1.0",
      requires: [`b @ ${index.file("b-1.0-py3-none-any.whl").url}`],
    });
    await box.ok("lock");
    expect(box.locked()).toEqual({ b: "1.0", u: "1.0" });
  });

  test("a link under a marker leaves the other platforms to the index", async () => {
    const wheel = await buildWheel({ name: "b", version: "1.5" });
    const dependencies = [
      `b @ file:///\${PROJECT_ROOT}/${wheel.fileName} ; sys_platform == "win32"`,
      'b; sys_platform != "win32"',
    ];
    const { box } = await setUp({ dependencies }, "", { [wheel.fileName]: wheel.content });
    await box.ok("lock");
    expect(rows(box, "version", "marker")).toEqual([
      '1.5 sys_platform == "win32"',
      '2.0 sys_platform != "win32"',
    ]);
  });

  test("a workspace locks its members as editable, and a member's add changes the root's lock", async () => {
    const files = {
      ...sourceTree({ name: "one", version: "1.0", requires: ["two"] }, "libs/one"),
      ...sourceTree({ name: "two", version: "1.0" }, "libs/two"),
    };
    const { box } = await setUp({}, '[tool.pdm.workspace]\nmembers = ["libs/*"]\n', files);
    await box.ok("add", "--no-sync", "b", { cwd: "libs/two" });
    expect(rows(box, "name", "editable", "dependencies")).toEqual(["b", "one true two", "two true b>=2.0"]);
    await box.ok("lock", "--check");
  });
});

test("sloppy metadata is fixed, and a release beyond repair is skipped with a warning", async () => {
  const releases = [
    ...RELEASES,
    { name: "s", version: "1.0", requires: ["b (>=1.*,)"], requiresPython: ">= '3.6'" },
    { name: "s", version: "2.0", requires: ["b >= what?"] },
  ];
  const { box } = await setUp({ dependencies: ["s"] }, "", {}, releases);
  expect((await box.ok("lock")).stderr).toContain("warning: skipping s 2.0");
  expect(box.locked()).toEqual({ b: "2.0", s: "1.0" });
});

test.each([
  ["an ancient release", 365, ["b 1.0", "b 2.0", "t 19.0"]],
  ["a recent one", 7, ["t 0.0"]],
])("where only %s avoids a split", async (_, daysApart, expected) => {
  const clashing = ['b<2; python_version < "3.12"', 'b>=2; python_version >= "3.12"'];
  const history = Array.from({ length: 20 }, (_, i) => ({
    name: "t",
    version: `${i}.0`,
    requires: i === 0 ? [] : clashing,
    uploadTime: new Date(i * daysApart * 86_400_000).toISOString(),
  }));
  const { box } = await setUp({ dependencies: ["t"] }, "", {}, [...RELEASES, ...history]);
  await box.ok("lock");
  expect(rows(box, "name", "version")).toEqual(expected);
});

test("the order of replies changes no byte", async () => {
  const names = Array.from({ length: 12 }, (_, i) => `p${i}`);
  const releases = names.flatMap((name, i) =>
    [1, 2, 3, 4].map((major) => ({
      name,
      version: `${major}.0`,
      requires: names
        .slice(i + 1, i + 4)
        .map(
          (other, j) =>
            `${other}${j === 0 ? `<=${5 - major}` : ""}${j === 2 ? `; python_version < "3.1${major}"` : ""}`,
        ),
    })),
  );
  const { box, index } = await setUp({ dependencies: ["p0", "p3", "p7>=2"] }, "", {}, releases);
  const locks = new Set();
  for (let seed = 1; seed <= 5; seed++) {
    index.options.delay = (path) =>
      [...path].reduce((hash, char) => (hash * 31 * seed + char.charCodeAt(0)) % 1009, seed) % 30;
    await box.ok("lock", "--no-cache");
    locks.add(box.read("pdm.lock"));
    box.remove("pdm.lock");
  }
  expect(locks.size).toBe(1);
});

test("a name in no-binary beats :all: in only-binary", async () => {
  const { box } = await setUp(
    { dependencies: ["a<2"] },
    '[tool.pdm.resolution]\nonly-binary = ":all:"\nno-binary = "a"\n',
  );
  await box.ok("lock");
  expect([fileNames(box, "a"), fileNames(box, "b")]).toEqual([["a-1.0.tar.gz"], ["b-2.0-py3-none-any.whl"]]);
});

test("the project chooses the format, and flags for a command", async () => {
  const rest =
    '[tool.pdm.lock]\nformat = "pylock"\n\n[tool.pdm.options]\nlock = ["-S", "minimal_versions"]\n';
  const { box } = await setUp({ dependencies: ["b"] }, rest);
  await box.ok("lock");
  expect([box.exists("pdm.lock"), box.toml("pylock.toml").packages[0].version]).toEqual([false, "1.0"]);
});

test("without requires-python, targets keep their range, and --python may name any", async () => {
  const { box } = await setUp({ dependencies: ["p"], "requires-python": undefined });
  await box.ok("lock", "--python", "==3.7.*");
  await box.ok("lock", "--python", ">=3.12", "--platform", "linux");
  await box.ok("lock", "--platform", "windows", "--append");
  await box.ok("lock");
  expect([box.locked(), box.lock().metadata.targets.map((target) => target.requires_python)]).toEqual([
    { p: "2.0" },
    [">=3.12", ">=3.12"],
  ]);
});

test("a marker on a reference to the project's own extra holds for what the extra lists", async () => {
  const project = { "optional-dependencies": { win: ["w"] } };
  const { box } = await setUp(project, `[dependency-groups]\ndev = ["demo[win]; sys_platform == 'win32'"]\n`);
  await box.ok("lock");
  expect(rows(box, "name", "marker")).toEqual(['w sys_platform == "win32"']);
});

test("a date limit that the project gains applies to its pins", async () => {
  const { box } = await setUp({ dependencies: ["b"] });
  await box.ok("lock");
  box.write(
    "pyproject.toml",
    pyproject({ dependencies: ["b"] }, '[tool.pdm.resolution]\nexclude-newer = "2021-01-01"\n'),
  );
  await box.ok("lock", "--update-reuse");
  expect(box.locked()).toEqual({ b: "1.0" });
});

test("--without asks for no extra that the lock lacks", async () => {
  const { box } = await setUp(
    { dependencies: ["b"], "optional-dependencies": { one: ["c"] } },
    '[dependency-groups]\ntest = ["w"]\n',
  );
  await box.ok("lock");
  expect((await box.ok("export", "--without", "test", "--no-hashes")).stdout).toMatch(/\n\nb==2.0\n+$/);
});
