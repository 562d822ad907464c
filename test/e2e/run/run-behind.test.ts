import { beforeAll, expect, test } from "vitest";
import { IS_WINDOWS } from "../../../src/support/environment.js";
import { type Index, startIndex } from "../../helpers/index-server.js";
import { TPDM_COMMAND } from "../../helpers/machine.js";
import onTerminal from "../../helpers/on_terminal.py?raw";
import { createSandbox, pyproject, type Sandbox, succeeded, systemPython } from "../../helpers/sandbox.js";

let index: Index;
beforeAll(async () => {
  const releases = ["a 1.0", "a 2.0", "b 1.0", "tester 1.0", "tester 2.0"].map((text) => text.split(" "));
  index = await startIndex(releases.map(([name = "", version = ""]) => ({ name, version })));
});

const project = (main: string[], tester: string, rest = ""): string =>
  pyproject({ dependencies: main }, `[dependency-groups]\ndev = ["${tester}"]\n${rest}`);

async function locked(rest = ""): Promise<Sandbox> {
  const box = createSandbox({ index, files: { "pyproject.toml": project(["a==1.0"], "tester==1.0", rest) } });
  await box.ok("lock");
  return box;
}

/** Changes the project and its lockfile, as `git pull` would. */
async function pull(box: Sandbox, main: string[], tester: string): Promise<void> {
  box.write("pyproject.toml", project(main, tester));
  await box.ok("lock");
}

async function warnings(box: Sandbox, ...flags: string[]): Promise<string[]> {
  return (await box.ok("run", ...flags, "python", "-V")).stderr.match(/(?<=^warning: ).*/gm) ?? [];
}

test("a fresh clone gets one warning until it is installed", async () => {
  const box = await locked();
  const expected = ["the project's packages are not installed; run `tpdm install`"];
  expect([await warnings(box), await warnings(box)]).toEqual([expected, expected]);
  expect(await warnings(box, "--no-sync")).toEqual([]);
  expect((await box.ok("run", "python", "-V", { env: { TPDM_RUN_SYNC: "off" } })).stderr).toBe("");
  await box.ok("install");
  expect(await warnings(box)).toEqual([]);
});

test("a change to the lockfile, the project or the venv is noticed after a run that found all well", async () => {
  const box = await locked();
  await box.ok("install");
  expect([await warnings(box), await warnings(box)]).toEqual([[], []]);
  await pull(box, ["a==2.0"], "tester==1.0");
  expect(await warnings(box)).toEqual(["the environment is behind pdm.lock (a); run `tpdm install`"]);
  await box.ok("sync");
  expect([await warnings(box), await warnings(box)]).toEqual([[], []]);
  box.remove(await box.python("import a; print(a.__path__[0] + '-2.0.dist-info')"));
  expect(await warnings(box)).toEqual(["the environment is behind pdm.lock (a); run `tpdm install`"]);
  box.write("pyproject.toml", project(["a==2.0", "b"], "tester==1.0"));
  expect(await warnings(box)).toEqual(["pdm.lock does not match pyproject.toml; run `tpdm install`"]);
});

test.each([true, false])("a group that was left out is not behind (recorded: %s)", async (isRecorded) => {
  const box = await locked();
  await box.ok("install", "--prod");
  if (!isRecorded) box.remove(".venv/.tpdm-sync.json");
  await pull(box, ["a==1.0"], "tester==2.0");
  expect(await warnings(box)).toEqual([]);
  await pull(box, ["a==2.0"], "tester==2.0");
  expect(await warnings(box)).toEqual(["the environment is behind pdm.lock (a); run `tpdm install --prod`"]);
  await box.ok("run", "python", "-V", { env: { TPDM_RUN_SYNC: "install" } });
  expect(await box.installed()).toEqual({ a: "2.0" });
});

test("with run.sync=install, a hook may run tasks, and standard output is the program's alone", async () => {
  const box = await locked('[tool.pdm.scripts]\npre_install = "{pdm} run python -c pass"\n');
  await box.ok("config", "--local", "run.sync", "install");
  expect((await box.ok("run", "python", "-c", "import a, tester; print(a.__version__)")).stdout.trim()).toBe(
    "1.0",
  );
  box.write("pyproject.toml", project(["absent"], "tester"));
  expect(await box.tpdm("run", "python", "-V")).toMatchObject({ code: 1, stdout: "" });
});

test("a lockfile that cannot be read gives a warning, and the program runs", async () => {
  const box = await locked();
  box.write("pdm.lock", "[metadata");
  expect(await warnings(box)).toEqual([expect.stringContaining("pdm.lock")]);
});

test("without a lockfile, the project's own requirements count", async () => {
  const box = createSandbox({ index, files: { "pyproject.toml": project(["a==1.0"], "tester") } });
  await box.ok("install", "--frozen-lockfile");
  expect(await warnings(box)).toEqual([]);
  box.write("pyproject.toml", project(["a>1"], "tester"));
  expect(await warnings(box)).toEqual(["the environment is behind pyproject.toml (a); run `tpdm install`"]);
});

test.skipIf(IS_WINDOWS)("on a terminal, a missing environment gets an offer to install", async () => {
  const box = await locked();
  const words = [
    "-c",
    onTerminal,
    ...TPDM_COMMAND,
    "run",
    "python",
    "-c",
    "import a; print('got', a.__version__, input('name? '))",
  ];
  const input = JSON.stringify([
    ["Install the", "\r"],
    ["name? ", "Ada\n"],
  ]);
  const { stdout } = succeeded(await box.run(systemPython().path, ...words, { input }));
  expect(JSON.parse(stdout)).toEqual({ code: 0, shown: expect.stringContaining("got 1.0 Ada") });
});

test("sync --check changes nothing, and fails if a sync would", async () => {
  const box = await locked();
  expect(await box.tpdm("sync", "--check")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("+ a 1.0"),
  });
  expect(box.exists(".venv")).toBe(false);
  await box.ok("sync", "--prod");
  await box.ok("sync", "--check", "--prod");
  expect((await box.tpdm("sync", "--check")).code).toBe(1);
  expect(await box.installed()).toEqual({ a: "1.0" });
});
