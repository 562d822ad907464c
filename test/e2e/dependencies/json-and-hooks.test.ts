/** Tests what scripts rely on in the commands that lock and install: dry runs, JSON, and hooks that write files. */
import { describe, expect, test } from "vitest";
import { startIndex } from "../../helpers/index-server.js";
import { createSandbox, pyproject } from "../../helpers/sandbox.js";

const RELEASES = ["a", "b"].map((name) => ({ name, version: "1.0" }));
const added = (name: string) => ({ name, action: "add", before: null, after: "1.0" });

async function setUp(scripts = "") {
  const index = await startIndex(RELEASES);
  const text = pyproject({ dependencies: ["a"] }, `[tool.pdm.scripts]\n${scripts}\n`);
  return { index, box: createSandbox({ index, files: { "pyproject.toml": text } }) };
}

test("lock --dry-run lists the changes, and writes and fires nothing", async () => {
  const { box } = await setUp('pre_lock = {shell = "exit 1"}');
  expect((await box.ok("lock", "--dry-run")).stdout).toBe("Would add 1 package to the lockfile\n  + a 1.0\n");
  expect([box.exists("pdm.lock"), box.exists(".venv")]).toEqual([false, false]);
});

describe("--json", () => {
  test("each command prints its changes, and what hooks print goes to standard error", async () => {
    const { index, box } = await setUp('post_lock = {shell = "echo noise"}');
    const json = async (...args: string[]) => JSON.parse((await box.ok(...args, "--json")).stdout);
    expect(await json("lock", "--dry-run")).toEqual({ dry_run: true, lock: [added("a")], environment: [] });
    expect(await json("install")).toEqual({ dry_run: false, lock: [added("a")], environment: [added("a")] });
    expect(await json("add", "b", "--no-sync")).toMatchObject({ lock: [added("b")], environment: [] });
    expect(await json("sync", "-q")).toMatchObject({ lock: [], environment: [added("b")] });
    await index.add({ name: "a", version: "2.0" });
    const updated = [{ name: "a", action: "update", before: "1.0", after: "2.0" }];
    expect(await json("update")).toMatchObject({ lock: updated, environment: updated });
    const removed = [{ name: "b", action: "remove", before: "1.0", after: null }];
    expect(await json("remove", "b")).toMatchObject({ lock: removed, environment: removed });
    expect(await json("lock", "--check")).toEqual({ dry_run: false, lock: [], environment: [] });
    expect((await box.ok("lock", "--json")).stderr).toContain("noise");
  });

  test.each([
    [["sync"], "no-lock", 1],
    [["remove", "b"], "not-listed", 1],
    [["lock", "--no-such-flag"], "usage", 2],
  ])("%j fails with the code %s", async (args, code, exitCode) => {
    const { box } = await setUp();
    const outcome = await box.tpdm(...args, "--json");
    expect([outcome.code, JSON.parse(outcome.stdout).error.code]).toEqual([exitCode, code]);
  });
});

describe("what a hook wrote is read again", () => {
  test.each([
    ["pre_lock", ["lock"]],
    ["pre_lock", ["add", "b"]],
    ["pre_invoke", ["install"]],
  ])("a setting from %s reaches %j", async (hook, args) => {
    const { index, box } = await setUp(`${hook} = {shell = "cp stored.toml pdm.toml"}`);
    box.write("stored.toml", `[pypi]\nurl = "${index.url}"\n`);
    box.write("pdm.toml", '[pypi]\nurl = "http://127.0.0.1:1/simple"\n');
    await box.ok(...args, { env: { PDM_PYPI_URL: undefined } });
    expect(box.locked().a).toBe("1.0");
  });

  test.each([
    ["pre_lock", ["update"]],
    ["pre_install", ["install"]],
  ])("a requirement from %s reaches %j", async (hook, args) => {
    const { box } = await setUp(`${hook} = {shell = "cp next.toml pyproject.toml"}`);
    box.write("next.toml", pyproject({ dependencies: ["a", "b"] }));
    await box.ok(...args);
    expect(await box.installed()).toEqual({ a: "1.0", b: "1.0" });
    await box.ok("lock", "--check");
  });

  test("run starts the task as pre_run left it", async () => {
    const { box } = await setUp(
      'pre_run = {shell = "cp next.toml pyproject.toml"}\nsay = {shell = "echo old"}',
    );
    box.write("next.toml", pyproject({}, '[tool.pdm.scripts]\nsay = {shell = "echo new"}\n'));
    expect((await box.ok("run", "say")).stdout).toBe("new\n");
  });

  test("sync installs the lockfile that pre_install wrote", async () => {
    const { index, box } = await setUp('pre_install = {shell = "cp next.lock pdm.lock"}');
    await box.ok("lock");
    await index.add({ name: "a", version: "2.0" });
    await box.ok("lock", "-L", "next.lock", "--no-cache");
    await box.ok("sync");
    expect(await box.installed()).toEqual({ a: "2.0" });
  });
});

test("with no lockfile to write and nothing to sync, add and remove ask no index", async () => {
  const { index, box } = await setUp();
  const flags = ["--frozen-lockfile", "--no-sync"];
  await box.ok("add", ...flags, "unreleased>=1");
  await box.ok("remove", ...flags, "a");
  expect([index.requests, box.exists("pdm.lock")]).toEqual([[], false]);
  await box.ok("remove", ...flags, "unreleased");
  await box.ok("add", ...flags, "--save-exact", "b");
  expect(box.toml("pyproject.toml")).toMatchObject({ project: { dependencies: ["b==1.0"] } });
});
