/** Locked build requirements, and `download`. */
import { expect, test } from "vitest";
import { readBuilds } from "../../../src/lockfile/builds.js";
import { parseLock } from "../../../src/lockfile/lock-file.js";
import { listFolder } from "../../../src/support/files.js";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { type Release, sourceTree, TINY_BACKEND } from "../../helpers/packages.js";
import { createSandbox, pyproject, type Sandbox, systemPython } from "../../helpers/sandbox.js";
import { downloads } from "../../helpers/synced.js";

const OPT_IN = "[tool.pdm.resolution]\nlock-build-requirements = true\n";
const BROKEN: Release = {
  ...TINY_BACKEND,
  version: "2.0",
  files: { "tiny_backend.py": 'raise SystemExit("broken")' },
};
const RELEASES: Release[] = [
  { ...TINY_BACKEND, requires: ['colours; sys_platform == "plan9"'] },
  { name: "colours", version: "1.0" },
  { name: "pure", version: "1.0", sdist: "static", build: { requires: ["absent"] } },
  // A tool that the backend asks for, and that must be built itself.
  { name: "helper", version: "1.0", tags: [], sdist: "static", build: { backend: "index" } },
  {
    name: "source",
    version: "1.0",
    tags: [],
    sdist: "static",
    build: { backend: "index", hookRequires: ["helper"], onBuild: 'if hook == "build_wheel": import helper' },
  },
];

async function project(rest: string): Promise<{ box: Sandbox; index: Index }> {
  const index = await startIndex(RELEASES);
  const own = { requires: ["pure", "source"], requiresPython: ">=3.8", build: { backend: "index" } } as const;
  const box = createSandbox({ index, files: sourceTree({ name: "demo", version: "1.0", ...own }) });
  box.write("pyproject.toml", box.read("pyproject.toml") + rest);
  return { box, index };
}

function recorded(box: Sandbox, file = "pdm.lock"): Record<string, string[]> {
  const builds = readBuilds(parseLock(box.read(file), file), file) ?? [];
  return Object.fromEntries(
    builds.map(({ name, packages }) => [
      name,
      packages.map((each) => `${each.name} ${each.version} ${each.marker ?? ""}`.trim()),
    ]),
  );
}

test("a newer, broken backend breaks no sync or build, until the lock is updated", async () => {
  const { box, index } = await project("");
  await box.ok("lock");
  box.write("pyproject.toml", box.read("pyproject.toml") + OPT_IN);
  expect((await box.ok("lock", "--update-reuse")).stderr).not.toContain("warning");
  const backend = ['colours 1.0 sys_platform == "plan9"', "tiny-backend 1.0"];
  expect(recorded(box)).toEqual({
    demo: backend,
    helper: backend,
    source: backend.toSpliced(1, 0, "helper 1.0"),
  });
  const lock = box.read("pdm.lock");

  await index.add(BROKEN);
  await box.ok("lock", "--update-reuse");
  expect(box.read("pdm.lock")).toBe(lock);
  await box.ok("add", "--no-sync", "colours");
  expect((await box.ok("sync", "--no-cache")).stderr).not.toContain("warning");
  expect(await box.installed()).toEqual({ colours: "1.0", demo: "1.0", pure: "1.0", source: "1.0" });
  await box.ok("build");

  await box.ok("lock");
  expect(recorded(box).source).toContain("tiny-backend 2.0");
  expect((await box.tpdm("build")).stderr).toContain("broken");
});

test("a cached wheel serves only while the locked tools are those that built it", async () => {
  const { box, index } = await project(OPT_IN);
  await box.ok("install");
  await index.add({ ...TINY_BACKEND, version: "1.1" });
  box.remove(".venv");
  index.requests.length = 0;
  await box.ok("sync");
  expect(index.requests).toEqual([]);

  await box.ok("lock");
  expect(recorded(box).source).toContain("tiny-backend 1.1");
  box.remove(".venv");
  index.requests.length = 0;
  await box.ok("sync");
  expect(downloads(index)).toContain("source-1.0.tar.gz");
});

test("a build tool's file must match its locked hash, and one that is not locked is pointed out", async () => {
  const { box, index } = await project(OPT_IN);
  await box.ok("lock", "-L", "pylock.toml");
  box.env.PDM_LOCKFILE = "pylock.toml";
  box.write("pyproject.toml", box.read("pyproject.toml").replace('"tiny-backend"', '"tiny-backend", "pure"'));
  expect((await box.ok("build", "--no-sdist")).stderr).toContain(
    "built with pure==1.0, which pylock.toml does not record",
  );
  expect((await box.ok("lock", "--update-reuse")).stderr).not.toContain("warning");
  expect(recorded(box, "pylock.toml").demo).toContain("pure 1.0");
  await index.add({ ...BROKEN, version: "1.0" });
  const { code, stderr } = await box.tpdm("sync", "--no-cache");
  expect([code, stderr]).toEqual([
    1,
    expect.stringContaining("tiny_backend-1.0-py3-none-any.whl does not match its hash"),
  ]);
});

test("build requirements with extras or a URL are locked too", async () => {
  const index = await startIndex([
    { name: "tool", version: "1.0", extras: { more: ["part"] } },
    ...["part", "linked"].map((name) => ({ name, version: "1.0" })),
  ]);
  const linked = "linked-1.0-py3-none-any.whl";
  const requires = ["Tool[more]", `linked @ ${index.file(linked).url}`];
  const build = { requires, onBuild: 'import linked, part; assert part.__version__ == "1.0"' };
  const box = createSandbox({
    index,
    files: sourceTree({ name: "demo", version: "1.0", requiresPython: ">=3.8", build }),
  });
  box.write("pyproject.toml", box.read("pyproject.toml") + OPT_IN);
  await box.ok("lock");
  expect(box.read("pdm.lock")).toContain(index.file(linked).sha256);
  await index.add({ name: "part", version: "2.0" });
  expect((await box.ok("sync", "--no-cache")).stderr).not.toContain("warning");
  await index.add({ name: "linked", version: "1.0", summary: "replaced" });
  expect((await box.tpdm("build", "--no-cache")).stderr).toContain(`${linked} does not match its hash`);
});

test("what only other machines would build is locked as far as it can be, and runs no code", async () => {
  const { series } = systemPython();
  const native = (name: string, requires: string[]): Release => ({
    name,
    version: "1.0",
    tags: [`py${series.replace(".", "")}-none-any`],
    sdist: "static",
    build: { requires, onBuild: 'raise SystemExit("was run")' },
  });
  const index = await startIndex([
    { name: "tool", version: "1.0" },
    { name: "tool", version: "2.0", requiresPython: `>=${series}` },
    ...[native("any", ["tool"]), native("new", ["tool>=2"]), native("never", ["absent"])],
  ]);
  const text = pyproject({ dependencies: ["any", "new", "never"], "requires-python": ">=3.6" }, OPT_IN);
  const box = createSandbox({ index, files: { "pyproject.toml": text } });
  const { stderr } = await box.ok("lock");
  expect(recorded(box)).toEqual({
    any: [`tool 1.0 python_version < "${series}"`, `tool 2.0 python_version >= "${series}"`],
    new: ["tool 2.0"],
  });
  expect(stderr).toContain(`new 1.0 can be locked only where python_version >= "${series}"`);
  expect(stderr).toContain("never 1.0 are not locked");
  expect(stderr).not.toContain("failed");
  const lock = box.read("pdm.lock");
  await box.ok("lock", "--update-reuse");
  expect(box.read("pdm.lock")).toBe(lock);
});

test.each([
  ["locked", OPT_IN],
  ["not locked", ""],
])("a downloaded folder serves with the index down and no cache (build requirements %s)", async (_, rest) => {
  const { box, index } = await project(rest);
  await box.ok("lock");
  if (rest) await index.add(BROKEN);
  await box.ok("download", "wheels");
  const files = [
    "helper-1.0.tar.gz",
    "pure-1.0-py3-none-any.whl",
    "source-1.0.tar.gz",
    "tiny_backend-1.0-py3-none-any.whl",
  ];
  expect(listFolder(box.path("wheels"))).toEqual(files);
  box.write("wheels/source-1.0.tar.gz", "damaged");
  expect((await box.ok("download", "wheels")).stderr).toMatch(/Downloaded 1 file .* had the other 3/);

  await index.close();
  await box.ok("sync", "--no-cache", "--no-index", "--find-links", "wheels");
  expect(await box.installed()).toEqual({ demo: "1.0", pure: "1.0", source: "1.0" });
});

test("download takes the files of a named platform and Python, for the selected groups", async () => {
  const tags = ["cp39-cp39-win_amd64", "cp313-cp313t-win_amd64", "pp310-pypy310_pp73-macosx_11_0_arm64"];
  const index = await startIndex([
    { name: "native", version: "1.0", tags },
    ...["old-windows", "tests"].map((name) => ({ name, version: "1.0" })),
  ]);
  const dependencies = ["native", 'old-windows; os_name == "nt" and python_version < "3.10"'];
  const text = pyproject({ dependencies }, '[dependency-groups]\ndev = ["tests"]\n');
  const box = createSandbox({ index, files: { "pyproject.toml": text } });
  await box.ok("lock");
  const download = async (...args: string[]): Promise<string[]> => {
    box.remove("out");
    await box.ok("download", "out", ...args);
    return listFolder(box.path("out")).map((name) => name.replace(/^native-1.0-|-1.0-py3.*|\.whl/g, ""));
  };
  expect(await download("--platform", "windows", "--python", "3.9")).toEqual([
    tags[0],
    "old_windows",
    "tests",
  ]);
  expect(await download("--platform", "windows", "--python", "3.13t", "--prod")).toEqual([tags[1]]);
  expect(
    await download("--platform", "macos", "--python", "3.10", "--implementation", "pypy", "--prod"),
  ).toEqual([tags[2]]);

  const failure = async (...args: string[]): Promise<string> =>
    (await box.tpdm("download", "bad", "--prod", ...args)).stderr;
  expect(await failure("--platform", "alpine")).toContain("native 1.0 has no usable file");
  expect(await failure("--python", "3.7")).toContain("does not cover Python 3.7");
  expect(await failure("--python", ">=3.9")).toContain("is not one version of Python");
  await index.add({ name: "native", version: "1.0", tags, summary: "replaced" });
  expect(await failure("--platform", "windows", "--python", "3.13t")).toMatch(/error: .*native/);
  expect(listFolder(box.path("bad"))).toEqual([]);
});
