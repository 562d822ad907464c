import { readdirSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { type Files, type Release, sourceTree } from "../../helpers/packages.js";
import { createSandbox, pyproject, type Sandbox } from "../../helpers/sandbox.js";

const WORKSPACE = '[tool.pdm.workspace]\nmembers = ["libs/*"]\n';

function member(release: Omit<Release, "version">, rest = ""): Files {
  const folder = `libs/${release.name}`;
  const files = sourceTree({ version: "1.0", ...release }, folder);
  return { ...files, [`${folder}/pyproject.toml`]: `${files[`${folder}/pyproject.toml`]}${rest}` };
}

const FILES = {
  "pyproject.toml": pyproject({ dependencies: ["top"] }, `${WORKSPACE}[dependency-groups]\ndev = ["lint"]\n`),
  ...member(
    { name: "api", requires: ["core[json]", "color; os_name == 'nt'"], extras: { fast: ["speed"] } },
    '[dependency-groups]\ndev = ["check"]\n',
  ),
  ...member({ name: "core", requires: ["base[more]"], extras: { json: ["parser"] } }),
  ...member({ name: "web", requires: ["color"] }, '[dependency-groups]\ndocs = ["writer"]\n'),
};
const API = ["added", "api", "base", "core", "parser"];
const MAIN = [...API, "color", "top", "web"];

let index: Index;
beforeAll(async () => {
  const plain = ["top", "lint", "color", "speed", "check", "parser", "added", "writer", "kit"];
  index = await startIndex([
    ...plain.map((name) => ({ name, version: "1.0" })),
    { name: "check", version: "2.0" },
    { name: "base", version: "1.0", extras: { more: ["added"] } },
  ]);
});

/** Checks the names in an export for this machine. */
async function expectExport(box: Sandbox, flags: string, names: readonly string[]): Promise<void> {
  const { stdout } = await box.ok("export", "--no-hashes", ...flags.split(" ").filter(Boolean));
  const lines = stdout.split("\n").filter((line) => /^(\w|-e)/.test(line) && !line.includes('== "nt"'));
  const found = lines.map((line) => /libs\/(\w+)/.exec(line)?.[1] ?? /^\w+/.exec(line)?.[0] ?? line);
  expect([...new Set(found)].sort(), flags).toEqual(names.toSorted());
}

async function installed(box: Sandbox): Promise<string[]> {
  return Object.keys(await box.installed()).sort();
}

describe.each(["pdm", "pylock"])("with a lockfile in the %s format", (format) => {
  const file = format === "pdm" ? "pdm.lock" : "pylock.toml";
  const env = { PDM_LOCK_FORMAT: format };
  let box: Sandbox;
  beforeAll(async () => {
    box = createSandbox({ index, files: FILES, env });
    await box.ok("lock");
  });

  test.each([
    ["", [...MAIN, "lint", "check", "writer"]],
    ["--prod", MAIN],
    ["-G dev", [...MAIN, "lint", "check"]],
    ["-G demo:dev", [...MAIN, "lint"]],
    ["--prod -G fast", [...MAIN, "speed"]],
    ["--prod -G :all", [...MAIN, "speed"]],
    ["--without api:dev,docs", [...MAIN, "lint"]],
    ["--no-default -G web:docs", ["writer"]],
    ["--package api", [...API, "check"]],
    ["--package API --prod -G fast", [...API, "speed"]],
    ["--package core", ["core", "base", "added"]],
    ["--package core --package web --prod", ["core", "base", "added", "web", "color"]],
    ["--package web -G dev", ["web", "color", "lint"]],
    ["--package demo", ["top", "lint"]],
    ["--package api --prod --no-local", ["added", "base", "parser"]],
  ])("export %s takes what it should", (flags, names) => expectExport(box, flags, names));

  test("a member's export has the member's own markers", async () => {
    expect((await box.ok("export", "--package", "api")).stdout).toContain('color==1.0; os_name == "nt"');
  });

  test("a layer with only the lockfile and the project files gets a member's dependencies", async () => {
    const paths = [file, ...Object.keys(FILES).filter((path) => path.endsWith("pyproject.toml"))];
    const layer = createSandbox({
      index,
      env,
      files: Object.fromEntries(paths.map((path) => [path, box.read(path)])),
    });
    const { stderr } = await layer.ok("install", "--check", "--package", "api", "--prod", "--no-local");
    expect(stderr).not.toContain("warning");
    expect(await installed(layer)).toEqual(expect.arrayContaining(["added", "base", "parser"]));
    expect(await installed(layer)).not.toEqual(expect.arrayContaining(["top"]));
    layer.write(FILES);
    await layer.ok("sync", "--package", "core", "--clean-unselected");
    expect(await installed(layer)).toEqual(["added", "base", "core"]);
  });

  test("a lockfile without the members' groups passes the check, and install completes it", async () => {
    const old = createSandbox({ index, files: FILES, env });
    await old.ok("lock", "--without", "api:dev,api:fast,core:json,web:docs");
    expect((await old.ok("install", "--dry-run")).stderr).not.toContain("lacks");
    old.write(file, old.read(file).replace(/\n\[tool\.tpdm\][\s\S]*/, ""));
    await old.ok("lock", "--check");
    expect((await old.ok("sync", "--dry-run")).stderr).toContain(
      "lacks the members' groups api:dev and web:docs",
    );
    expect((await old.ok("sync", "--dry-run", "--prod")).stderr).not.toContain("lacks");
    await old.ok("install", "--no-local");
    expect(old.read(file)).toBe(box.read(file));
  });
});

test("run, list and download follow --package", async () => {
  const box = createSandbox({ index, files: FILES });
  await box.ok("install", "--package", "core");
  expect(await installed(box)).toEqual(["added", "base", "core"]);
  expect((await box.ok("run", "python", "-V")).stderr).toBe("");
  expect((await box.ok("run", "--package", "core", "python", "-V")).stderr).toBe("");
  expect((await box.ok("run", "--package", "web", "python", "-V")).stderr).toContain(
    "run `tpdm install --package web`",
  );

  await box.ok("sync");
  for (const flags of [[], ["--resolve"]]) {
    const { stdout } = await box.ok("list", "--package", "web", "--fields", "name", "--csv", ...flags);
    expect(stdout.trim().split(/\s+/)).toEqual(["name", "color", "web", "writer"]);
  }
  await box.ok("download", "files", "--package", "core");
  expect(readdirSync(box.path("files")).map((name) => name.split("-")[0])).toEqual(["added", "base"]);
  expect((await box.tpdm("sync", "--package", "cor")).stderr).toContain('did you mean "core"?');
});

test("add and remove in a member change its group in the lockfile and the environment", async () => {
  const box = createSandbox({ index, files: FILES });
  await box.ok("add", "-dG", "tools", "kit", { cwd: "libs/core" });
  expect(box.lock().package.find(({ name }) => name === "kit")?.groups).toEqual(["core:tools"]);
  expect(box.lock().metadata.groups).toEqual(["default"]);
  expect(await installed(box)).toEqual(["kit"]);
  await box.ok("remove", "-dG", "tools", "kit", { cwd: "libs/core" });
  expect(await installed(box)).toEqual([]);
});

test("a member that the root names only in a development group stays in it, and never comes from an index", async () => {
  const box = createSandbox({
    index,
    files: {
      "pyproject.toml": pyproject({}, `${WORKSPACE}[dependency-groups]\ntest = ["outer"]\n`),
      ...member({ name: "outer", requires: ["kit", "top"] }),
      ...member({ name: "kit" }),
    },
  });
  await box.ok("lock");
  await expectExport(box, "--prod", ["kit"]);
  await expectExport(box, "--package outer", ["outer", "kit", "top"]);
  await box.ok("lock", "--no-default", "-G", "test");
  expect(box.lock().package.find(({ name }) => name === "kit")).toHaveProperty("path", "./libs/kit");
});

test("a member gets the root and the unpackaged members that it requires", async () => {
  const root = sourceTree({ name: "app", version: "1.0", requires: ["top"], extras: { x: ["speed"] } });
  const box = createSandbox({
    index,
    files: {
      ...root,
      "pyproject.toml": `${root["pyproject.toml"]}${WORKSPACE}[tool.pdm.resolution]\nexcludes = ["loose"]\n`,
      ...member({ name: "plugin", requires: ["app[x]", "loose"] }),
      ...member({ name: "other", requires: ["lint"] }),
      "libs/loose/pyproject.toml": pyproject({ name: "loose", dependencies: ["writer"] }),
    },
  });
  await box.ok("install", "--package", "plugin");
  expect(await installed(box)).toEqual(["app", "plugin", "speed", "top", "writer"]);
  await box.ok("sync", "--package", "loose", "--clean-unselected");
  expect(await installed(box)).toEqual(["writer"]);
});

test("members' groups that clash fail a first lock, but not one that PDM would accept", async () => {
  const box = createSandbox({
    index,
    files: {
      "pyproject.toml": pyproject({}, WORKSPACE),
      ...member({ name: "new" }, '[dependency-groups]\ndev = ["check>=2"]\n'),
      ...member({ name: "old" }, '[dependency-groups]\ndev = ["check<2"]\n'),
    },
  });
  const { code, stderr } = await box.tpdm("lock");
  expect(code).toBe(1);
  expect(stderr).toContain("check<2");
  expect(stderr).toContain("--without old:dev");
  await box.ok("lock", "--without", "old:dev");
  await box.ok("lock");
  expect(box.locked().check).toBe("2.0");
  box.write("pdm.lock", box.read("pdm.lock").replace(/\n\[tool\.tpdm\][\s\S]*/, ""));
  expect((await box.ok("lock")).stderr).toContain("leaves out the groups of the workspace's members");
});

test("build takes some members or all, each into its own folder or into one", async () => {
  const box = createSandbox({ index, files: FILES });
  await box.ok("build", "--package", "web", "--no-sdist");
  expect(readdirSync(box.path("libs/web/dist"))).toEqual(["web-1.0-py3-none-any.whl"]);
  await box.ok("build", "--all-packages", "--no-wheel", "-d", "out");
  expect(readdirSync(box.path("out"))).toEqual(["api-1.0.tar.gz", "core-1.0.tar.gz", "web-1.0.tar.gz"]);
  expect((await box.tpdm("build", "--package", "demo")).stderr).toContain("demo is not a distribution");
});

test.each(["pdm", "pylock"])("--package takes one side of a conflict in the %s format", async (format) => {
  const sides = '[dependency-groups]\nold = ["check<2"]\nnew = ["check>=2"]\n';
  const box = createSandbox({
    index,
    env: { PDM_LOCK_FORMAT: format },
    files: {
      "pyproject.toml": pyproject(
        {},
        `${WORKSPACE}${sides}[tool.pdm.resolution]\nconflicts = [["old", "new"]]\n`,
      ),
      ...member({ name: "api", requires: ["check"] }),
    },
  });
  await box.ok("lock");
  const versions = async (...flags: string[]): Promise<unknown> =>
    (await box.ok("export", "--no-hashes", "--package", "api", ...flags)).stdout.match(/check==[\d.]+/g);
  expect(await versions()).toEqual(["check==2.0"]);
  expect(await versions("-G", "old")).toEqual(["check==1.0"]);
  expect(await versions("-G", "new")).toEqual(["check==2.0"]);
});
